/* Loops whose iterations run on several threads (jit/passes/threads/).
 *
 * A kernel is a copy of a loop that calls nothing of perl's and has no exits: it only fails. A strip of iterations is
 * cut into parts, each run by the kernel on some thread. If any part fails, all that the strip did is undone, and the
 * ordinary loop goes on from the start of the strip. */

#define FX_MOST_CARRIED 24
#define FX_MOST_SPLIT 4
#define FX_FUEL ((IV)1 << 30)

/* What is known of one loop. Interpreters share it, which can only mislead their estimates. */
typedef struct {
    IV skip;      /* iterations to leave to the ordinary loop before asking again */
    int patience; /* how often in a row threads were of no use */
    double each;  /* seconds for an iteration; 0 if that is to be measured */
    double gain;  /* seconds that threads have saved of late */
} FxLoop;

typedef struct {
    IV low, high;
} FxSpan;

typedef struct FxPart {
    IV first, end;
    const FxWord *inputs;
    FxWord *records;   /* of iteration `first` */
    FxPacks *packs;
    const int *failed; /* another part has */
    UV reader, writer, shared; /* the claims with which this part may use an array */
    struct FxStrip *strip;
    struct FxUndo *undo;
    IV accesses;
    double copying; /* seconds */
    unsigned saved;
    U32 tables; /* the marks of those that it reads rows through */
    bool taken;
    FxSpan spans[FX_MOST_SPLIT];
    FxWord results[FX_MOST_CARRIED];
} FxPart;

typedef bool FxKernel(pTHX_ SV **L, FxPart *part);

typedef struct {
    FxKernel *kernel;
    /* How to combine each value that the loop carries. s, f: a sum of integers, of floats. i, I, n, N: the least or
     * greatest integer or float. =: it goes with the one before. t: the total before it. 0: zero. l: the last. */
    const char *carried;
    int record_size; /* words that each iteration leaves for the ordinary loop */
    bool stores, spans;
} FxPlan;

FX_INLINE bool fx_may_share(FxLoop *loop, IV at, IV end)
{
    const IV trips = end - at;
    return at < end && trips > 1 && UNLIKELY((loop->skip -= trips) < 0);
}

/* Runs iterations from words[0] on, for as long as that pays. The carried values follow in `words`, and then the
 * kernel's other inputs. Gives `words`, brought up to date. */
FX_EXPORT SV *fx_share_loop(pTHX_ SV **L, FxPacks *packs, FxLoop *loop, const FxPlan *plan, IV end, FxWord *words);

/* The results of inner loops, computed ahead for a strip of the iterations of the loop around them. */
typedef struct {
    FxLoop *loop;
    IV first, end, limit;
    FxWord *records, *record; /* `record` is that of the current iteration, or NULL */
    SV *untouched;            /* the kernel has not read this array */
    bool abandoned;
} FxMemo;

FX_EXPORT void fx_precompute(pTHX_ SV **L, FxPacks *packs, FxMemo *memo, const FxPlan *plan, IV at, FxWord *words);
FX_EXPORT void fx_touch_slowly(FxMemo *memo, SV *av);

FX_INLINE bool fx_must_precompute(FxMemo *memo, IV at, int record_size)
{
    if (!memo || memo->abandoned)
        return false;
    memo->record = at < memo->end ? memo->records + (at - memo->first) * record_size : NULL;
    return !memo->record;
}

/* Before the ordinary loop changes an array: results that were computed from it are void. */
FX_INLINE void fx_touch(FxMemo *memo, SV *av)
{
    if (memo && memo->record && av != memo->untouched)
        fx_touch_slowly(memo, av);
}

/* The rest is for kernels. */

FX_EXPORT bool fx_note_read(FxPart *part, SV *av);

/* An array is read by any number of parts, or read and written by one, or split among them. */
FX_EXPORT bool fx_claim_slowly(FxPart *part, SV *values, bool write);
FX_EXPORT bool fx_claim_range(FxPart *part, SV *values, int split, IV offset);
FX_EXPORT bool fx_claim_spans(FxPart *part, SV *values, int split);

FX_INLINE bool fx_claim(FxPart *part, SV *values, bool write)
{
    const UV claim = __atomic_load_n(&fx_pack_of(values)->claim, __ATOMIC_RELAXED);
    return claim == part->writer || (!write && (claim == part->reader || claim == part->shared)) || fx_claim_slowly(part, values, write);
}

FX_INLINE void fx_widen(FxSpan *span, IV index)
{
    span->low = index < span->low ? index : span->low;
    span->high = index > span->high ? index : span->high;
}

FX_INLINE bool fx_end_part(FxPart *part, const FxSpan *spans, IV accesses)
{
    memcpy(part->spans, spans, sizeof part->spans);
    part->accesses = accesses;
    return true;
}
