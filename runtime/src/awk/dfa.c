/* Runs an automaton by building deterministic states as the text reaches them. Memory is bounded: when there are
 * MAX_STATES, all are dropped and built again on demand. */
#include "nfa.h"

#define MAX_STATES 1024
#define BUCKETS 256
#define WIDE_SLOTS 16

typedef struct State State;
struct State {
    State *next[256]; /* by byte; under UTF-8 only the first half is filled */
    struct {
        uint32_t code;
        State *next;
    } wide[WIDE_SLOTS];
    State *chain;
    bool floating; /* a match may also start at any later character */
    bool accepts, accepts_at_end;
    bool stops; /* accepts, or can never do so */
    int count;
    int nodes[]; /* sorted */
};

struct Regex {
    Nfa nfa;
    unsigned references;
    State *buckets[BUCKETS];
    State *starts[2][2]; /* by `floating`, then by whether ^ matches */
    int state_count;
    unsigned flushes;
    bool matches_empty_text;
    int only_first_byte; /* the one byte that a match can start with, or -1 */
    bool may_start[256]; /* away from the start of the text */
    int *found, found_count, *stack;
    uint64_t *visited, visit;
};

static void begin_closure(Regex *regex) {
    regex->visit++;
    regex->found_count = 0;
}

/* Adds to `found` the nodes that `from` reaches without reading a character. */
static void add_closure(Regex *regex, int from, bool at_start, bool at_end) {
    int depth = 0;
    regex->stack[depth++] = from;
    while (depth > 0) {
        int index = regex->stack[--depth];
        const Node *node = &regex->nfa.nodes[index];
        if (regex->visited[index] == regex->visit) continue;
        regex->visited[index] = regex->visit;
        if (node->kind == NODE_FORK) regex->stack[depth++] = node->other;
        if (node->kind == NODE_SET || node->kind == NODE_ACCEPT || (node->kind == NODE_END && !at_end)) {
            regex->found[regex->found_count++] = index;
        } else if (node->kind != NODE_BEGIN || at_start) {
            regex->stack[depth++] = node->next;
        }
    }
}

/* The accepting node is the last of the automaton. */
static bool found_accept(const Regex *regex) { return regex->visited[regex->nfa.node_count - 1] == regex->visit; }

static void flush(Regex *regex) {
    for (int i = 0; i < BUCKETS; i++) {
        while (regex->buckets[i]) {
            State *state = regex->buckets[i];
            regex->buckets[i] = state->chain;
            Safefree(state);
        }
    }
    memset(regex->starts, 0, sizeof regex->starts);
    regex->state_count = 0;
    regex->flushes++;
}

static int by_index(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

/* The state for the nodes in `found`. May free all other states. */
static State *intern(Regex *regex, bool floating) {
    int count = regex->found_count;
    size_t size = (size_t)count * sizeof(int);
    qsort(regex->found, (size_t)count, sizeof(int), by_index);
    unsigned hash = floating;
    for (int i = 0; i < count; i++) hash = hash * 31 + (unsigned)regex->found[i];
    State **bucket = &regex->buckets[hash % BUCKETS];
    for (State *state = *bucket; state; state = state->chain) {
        if (state->floating == floating && state->count == count && !memcmp(state->nodes, regex->found, size)) return state;
    }
    if (regex->state_count == MAX_STATES) flush(regex);
    State *state = safecalloc(1, sizeof(State) + size);
    memcpy(state->nodes, regex->found, size);
    state->count = count;
    state->floating = floating;
    state->accepts = found_accept(regex);
    state->stops = state->accepts || count == 0;
    begin_closure(regex);
    for (int i = 0; i < count; i++) add_closure(regex, state->nodes[i], false, true);
    state->accepts_at_end = found_accept(regex);
    state->chain = *bucket;
    regex->state_count++;
    return *bucket = state;
}

static State *start_state(Regex *regex, bool floating, bool at_start) {
    if (!regex->starts[floating][at_start]) {
        begin_closure(regex);
        add_closure(regex, regex->nfa.start, at_start, false);
        State *state = intern(regex, floating);
        regex->starts[floating][at_start] = state;
    }
    return regex->starts[floating][at_start];
}

/* Reads the character at `*at`, for which `state->next` has no entry. */
static State *slow_step(Regex *regex, State *state, const char **at, const char *end) {
    uint32_t code = (U8)**at;
    bool wide = code >= 0x80 && regex->nfa.utf8;
    *at += wide ? utf8_character(*at, end, &code) : 1;
    if (wide && state->wide[code % WIDE_SLOTS].code == code) return state->wide[code % WIDE_SLOTS].next;

    begin_closure(regex);
    for (int i = 0; i < state->count; i++) {
        const Node *node = &regex->nfa.nodes[state->nodes[i]];
        if (node->kind == NODE_SET && nfa_accepts(&regex->nfa, node, code)) add_closure(regex, node->next, false, false);
    }
    if (state->floating) add_closure(regex, regex->nfa.start, false, false);
    unsigned flushes = regex->flushes;
    State *next = intern(regex, state->floating);
    if (flushes != regex->flushes) return next;
    if (!wide) return state->next[code] = next;
    state->wide[code % WIDE_SLOTS].code = code;
    return state->wide[code % WIDE_SLOTS].next = next;
}

static inline State *step(Regex *regex, State *state, const char **at, const char *end) {
    State *next = state->next[(U8)**at];
    if (LIKELY(next != NULL)) {
        ++*at;
        return next;
    }
    const char *position = *at; /* a copy, so that the caller's can stay in a register */
    next = slow_step(regex, state, &position, end);
    *at = position;
    return next;
}

static void find_first_bytes(Regex *regex) {
    const State *start = start_state(regex, false, false);
    int count = 0;
    for (int i = 0; i < start->count; i++) {
        const Node *node = &regex->nfa.nodes[start->nodes[i]];
        if (node->kind == NODE_END) continue;
        const Range *range = node->range_count == 1 && !node->negated ? &regex->nfa.ranges[node->first_range] : NULL;
        bool narrow = range && !range->class && range->last < 0x80;
        for (uint32_t byte = narrow ? range->first : 0; byte <= (narrow ? range->last : 0xFF); byte++) {
            if (regex->may_start[byte]) continue;
            if (node->kind == NODE_ACCEPT || (byte >= 0x80 && regex->nfa.utf8) || nfa_accepts(&regex->nfa, node, byte)) {
                regex->may_start[byte] = true;
                regex->only_first_byte = (int)byte;
                count++;
            }
        }
    }
    if (count != 1) regex->only_first_byte = -1;
}

Regex *regex_compile(const char *pattern, size_t length, bool utf8, const char **error) {
    Regex *regex = safecalloc(1, sizeof *regex);
    regex->references = 1;
    *error = nfa_parse(&regex->nfa, pattern, length, utf8);
    if (*error) {
        regex_release(regex);
        return NULL;
    }
    Newx(regex->found, regex->nfa.node_count, int);
    Newx(regex->stack, 2 * regex->nfa.node_count + 1, int);
    Newxz(regex->visited, regex->nfa.node_count, uint64_t);
    begin_closure(regex);
    add_closure(regex, regex->nfa.start, true, true);
    regex->matches_empty_text = found_accept(regex);
    find_first_bytes(regex);
    return regex;
}

Regex *regex_retain(Regex *regex) {
    if (regex) regex->references++;
    return regex;
}

void regex_release(Regex *regex) {
    if (!regex || --regex->references > 0) return;
    flush(regex);
    Safefree(regex->nfa.nodes);
    Safefree(regex->nfa.ranges);
    Safefree(regex->found);
    Safefree(regex->stack);
    Safefree(regex->visited);
    Safefree(regex);
}

static inline const char *next_candidate(const Regex *regex, const char *at, const char *end) {
    if (regex->only_first_byte >= 0) {
        const char *found = memchr(at, regex->only_first_byte, (size_t)(end - at));
        return found ? found : end;
    }
    while (at < end && !regex->may_start[(U8)*at]) at++;
    return at;
}

static bool matches_from(Regex *regex, const char *at, const char *end, bool at_start) {
    start_state(regex, true, false);
    State *state = start_state(regex, true, at_start);
    while (!state->stops) {
        if (state == regex->starts[true][false]) at = next_candidate(regex, at, end);
        if (at == end) return state->accepts_at_end;
        state = step(regex, state, &at, end);
    }
    return state->accepts;
}

bool regex_test(Regex *regex, const char *text, size_t length) {
    return length == 0 ? regex->matches_empty_text : matches_from(regex, text, text + length, true);
}

/* The end of the longest match that starts at `at`, or NULL. */
static inline const char *longest(Regex *regex, const char *at, const char *end, bool at_start, bool *needs_more) {
    State *state = start_state(regex, false, at_start);
    const char *last = NULL;
    while (state->count > 0) {
        if (state->accepts) last = at;
        if (at == end) {
            if (state->count > state->accepts) *needs_more = true;
            return state->accepts_at_end ? end : last;
        }
        state = step(regex, state, &at, end);
    }
    return last;
}

bool regex_search(Regex *regex, const char *text, size_t length, size_t from, bool at_start, Match *match) {
    const char *at = text + from, *end = text + length;
    *match = (Match){0, 0, length == 0};
    if (length == 0 && at_start) return regex->matches_empty_text;
    for (int failures = 0;; failures++) {
        bool first = at_start && at == text;
        if (!first) at = next_candidate(regex, at, end);
        const char *stop = longest(regex, at, end, first, &match->needs_more);
        if (stop) {
            match->start = (size_t)(at - text);
            match->end = (size_t)(stop - text);
            return true;
        }
        /* One linear pass spares trying every start in a text that has no match. */
        if (at == end || (failures == 4 && !matches_from(regex, at, end, false))) return false;
        uint32_t code;
        at += (U8)*at >= 0x80 && regex->nfa.utf8 ? utf8_character(at, end, &code) : 1;
    }
}
