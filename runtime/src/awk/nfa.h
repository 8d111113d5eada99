/* The automaton that nfa.c parses a regular expression into and dfa.c runs. */
#ifndef FX_AWK_NFA_H
#define FX_AWK_NFA_H

#include "regex.h"

/* `first` to `last`, or with `class` set, a class such as [:alpha:]. */
typedef struct {
    uint32_t first, last;
    int class;
} Range;

typedef enum { NODE_SET, NODE_FORK, NODE_EMPTY, NODE_BEGIN, NODE_END, NODE_ACCEPT } NodeKind;

typedef struct {
    NodeKind kind;
    int next, other; /* `other` is the second way out of a fork */
    int first_range, range_count;
    bool negated;
} Node;

typedef struct {
    Node *nodes;
    int node_count, start;
    Range *ranges;
    int range_count;
    bool utf8;
} Nfa;

/* Returns NULL, or a static message. Either way the caller frees `nodes` and `ranges`. */
const char *nfa_parse(Nfa *nfa, const char *pattern, size_t length, bool utf8);
bool nfa_accepts(const Nfa *nfa, const Node *set, uint32_t code);

#endif
