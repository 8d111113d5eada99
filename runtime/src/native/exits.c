/* Leaving native code through a table of steps. */
#include "native.h"

#include "sunk.h"

/* The state of one activation of a routine. The outermost is first in the list. */
typedef struct Aside {
    struct Aside *inner;
    const int32_t *table;
    int note;
    FxWord words[];
} Aside;

static __thread Aside *put_aside __attribute__((tls_model("initial-exec")));

FxResult fx_put_aside(const int32_t *table, const FxWord *words, size_t count, int note)
{
    Aside *const aside = safemalloc(sizeof *aside + count * sizeof *words);
    *aside = (Aside){put_aside, table, note};
    if (count)
        memcpy(aside->words, words, count * sizeof *words);
    put_aside = aside;
    return (FxResult){0, -1};
}

#define WORD(n) (at[n] & 1 ? (FxWord){.iv = at[n] >> 1} : words[at[n] >> 1])
#define I(n) , WORD(n).iv
#define N(n) , WORD(n).nv
#define P(n) , WORD(n).sv
#define O(n) , &words[at[n] >> 1].sv
#define OPERANDS_none
#define OPERANDS_i I(1)
#define OPERANDS_p P(1)
#define OPERANDS_ii I(1) I(2)
#define OPERANDS_ip I(1) P(2)
#define OPERANDS_pp P(1) P(2)
#define OPERANDS_pii P(1) I(2) I(3)
#define OPERANDS_ppp P(1) P(2) P(3)
#define OPERANDS_oii O(1) I(2) I(3)
#define OPERANDS_oip O(1) I(2) P(3)
#define OPERANDS_oinnn O(1) I(2) N(3) N(4) N(5)
#define OPERANDS_innn I(1) N(2) N(3) N(4)
#define OPERANDS_iiii I(1) I(2) I(3) I(4)
#define OPERANDS_iiiiip I(1) I(2) I(3) I(4) I(5) P(6)
#define OPERANDS_piiii P(1) I(2) I(3) I(4) I(5)

#define RUN_STEP(name, operands) \
    case FX_STEP_##name: \
        fx_step_##name(aTHX_ L OPERANDS_##operands); \
        at += #operands[0] == 'n' ? 1 : sizeof #operands; \
        break;

/* Gives the op to resume at. */
static OP *replay(pTHX_ SV **L, const int32_t *at, FxWord *words)
{
    for (;;) {
        switch (*at) {
            FX_STEPS(RUN_STEP)
        case FX_STEP_deferred:
            at++;
            break;
        default:
            return (OP *)L[at[1]];
        }
    }
}

OP *fx_exit(pTHX_ SV **L, const int32_t *table, FxWord *words, int note)
{
    OP *resume = replay(aTHX_ L, table, words);
    while (note == FX_UNWINDING) {
        Aside *const aside = put_aside;
        put_aside = aside->inner;
        resume = replay(aTHX_ L, aside->table, aside->words);
        note = aside->note;
        safefree(aside);
    }
    if (note != FX_PLANNED)
        fx_note_exit(aTHX_ L, note);
    fx_step_deferred(aTHX_ L);
    return resume;
}
