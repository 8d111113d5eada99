/* Parses an extended regular expression, with awk's escapes, into a Thompson automaton. */
#include "nfa.h"

#define MAX_NODES 200000
#define MAX_DEPTH 1000
#define MAX_REPEAT 32767
#define UNBOUNDED (-1)

enum { NO_CLASS, ALPHA, DIGIT, ALNUM, UPPER, LOWER, SPACE, BLANK, PUNCT, PRINT, GRAPH, CNTRL, XDIGIT, CLASS_COUNT };
static const char *const CLASS_NAMES[CLASS_COUNT] = {"",      "alpha", "digit", "alnum", "upper", "lower", "space",
                                                     "blank", "punct", "print", "graph", "cntrl", "xdigit"};

typedef struct {
    Nfa *nfa;
    const char *at, *end;
    const char *error;
    int node_capacity, range_capacity, depth;
} Parser;

/* A piece of automaton. The `next` of node `last` is still open. */
typedef struct {
    int first, last;
} Piece;

static bool in_class(int class, uint32_t code) {
    dTHX;
    switch (class) {
    case ALPHA: return isALPHA_uvchr(code);
    case DIGIT: return isDIGIT_A(code);
    case ALNUM: return isALPHANUMERIC_uvchr(code);
    case UPPER: return isUPPER_uvchr(code);
    case LOWER: return isLOWER_uvchr(code);
    case SPACE: return isSPACE_uvchr(code) && code != 0xA0;
    case BLANK: return isBLANK_uvchr(code) && code != 0xA0;
    case PUNCT: return isGRAPH_uvchr(code) && !isALPHANUMERIC_uvchr(code);
    case PRINT: return isPRINT_uvchr(code);
    case GRAPH: return isGRAPH_uvchr(code);
    case CNTRL: return isCNTRL_uvchr(code);
    default: return isXDIGIT_A(code);
    }
}

bool nfa_accepts(const Nfa *nfa, const Node *set, uint32_t code) {
    for (int i = 0; i < set->range_count; i++) {
        const Range *range = &nfa->ranges[set->first_range + i];
        bool inside = range->class ? (nfa->utf8 || code < 0x80) && in_class(range->class, code)
                                   : code >= range->first && code <= range->last;
        if (inside) return !set->negated;
    }
    return set->negated && !is_invalid_byte(code);
}

static void fail(Parser *parser, const char *message) {
    if (!parser->error) parser->error = message;
    parser->at = parser->end;
}

static int add_node(Parser *parser, Node node) {
    Nfa *nfa = parser->nfa;
    if (nfa->node_count == parser->node_capacity) {
        parser->node_capacity = 2 * parser->node_capacity + 16;
        Renew(nfa->nodes, parser->node_capacity, Node);
    }
    if (nfa->node_count >= MAX_NODES) fail(parser, "it is too big");
    nfa->nodes[nfa->node_count] = node;
    return nfa->node_count++;
}

static void add_range(Parser *parser, Range range) {
    Nfa *nfa = parser->nfa;
    if (nfa->range_count == parser->range_capacity) {
        parser->range_capacity = 2 * parser->range_capacity + 16;
        Renew(nfa->ranges, parser->range_capacity, Range);
    }
    nfa->ranges[nfa->range_count++] = range;
}

static Piece single(Parser *parser, NodeKind kind) {
    int node = add_node(parser, (Node){.kind = kind});
    return (Piece){node, node};
}

/* A set of the ranges added since `first_range`. */
static Piece set_since(Parser *parser, int first_range, bool negated) {
    int count = parser->nfa->range_count - first_range;
    int node = add_node(parser, (Node){NODE_SET, 0, 0, first_range, count, negated});
    return (Piece){node, node};
}

static Piece join(Parser *parser, Piece left, Piece right) {
    parser->nfa->nodes[left.last].next = right.first;
    return (Piece){left.first, right.last};
}

static Piece either(Parser *parser, Piece left, Piece right) {
    Piece end = single(parser, NODE_EMPTY);
    join(parser, left, end);
    join(parser, right, end);
    return (Piece){add_node(parser, (Node){.kind = NODE_FORK, .next = left.first, .other = right.first}), end.last};
}

static Piece one_or_more(Parser *parser, Piece piece) {
    int fork = add_node(parser, (Node){.kind = NODE_FORK, .other = piece.first});
    return join(parser, piece, (Piece){fork, fork});
}

static Piece optional(Parser *parser, Piece piece) { return either(parser, piece, single(parser, NODE_EMPTY)); }

static bool take(Parser *parser, char wanted) {
    if (parser->at == parser->end || *parser->at != wanted) return false;
    parser->at++;
    return true;
}

static uint32_t plain_character(Parser *parser) {
    uint32_t code = (U8)*parser->at;
    parser->at += code >= 0x80 && parser->nfa->utf8 ? utf8_character(parser->at, parser->end, &code) : 1;
    return code;
}

/* The byte that an octal or hexadecimal escape stands for, or -1. `*at` is just after the backslash. */
static int numeric_escape(const char **at, const char *end) {
    const char *p = *at;
    int value = 0;
    if (end - p > 1 && *p == 'x' && isXDIGIT_A(p[1])) {
        for (p++; p < end && p < *at + 3 && isXDIGIT_A(*p); p++) value = value * 16 + XDIGIT_VALUE(*p);
    } else {
        for (; p < end && p < *at + 3 && isOCTAL_A(*p); p++) value = value * 8 + (*p - '0');
    }
    if (p == *at) return -1;
    *at = p;
    return value & 0xFF;
}

/* Several escaped bytes may spell one character. */
static uint32_t escaped_sequence(Parser *parser, int first) {
    char bytes[4] = {(char)first};
    const char *after[4] = {parser->at};
    size_t count = 1;
    for (const char *p = parser->at; count < 4 && p < parser->end && *p++ == '\\'; count++) {
        int byte = numeric_escape(&p, parser->end);
        if (byte < 0) break;
        bytes[count] = (char)byte;
        after[count] = p;
    }
    uint32_t code;
    parser->at = after[utf8_character(bytes, bytes + count, &code) - 1];
    return code;
}

static uint32_t character(Parser *parser) {
    static const char letters[] = "abfnrtv", controls[] = "\a\b\f\n\r\t\v";
    if (!take(parser, '\\')) return plain_character(parser);
    if (parser->at == parser->end) {
        fail(parser, "it ends with a backslash");
        return 0;
    }
    int byte = numeric_escape(&parser->at, parser->end);
    if (byte >= 0) return byte >= 0x80 && parser->nfa->utf8 ? escaped_sequence(parser, byte) : (uint32_t)byte;
    const char *letter = memchr(letters, *parser->at, sizeof letters - 1);
    if (!letter) return plain_character(parser);
    parser->at++;
    return (uint32_t)controls[letter - letters];
}

/* One character or class in brackets, in any of the forms c, [.c.], [=c=] and [:name:]. */
static Range bracket_item(Parser *parser) {
    const char *at = parser->at;
    if (parser->end - at < 2 || at[0] != '[' || !memchr(":.=", at[1], 3)) {
        uint32_t code = character(parser);
        return (Range){code, code, NO_CLASS};
    }
    const char *name = at + 2, *close = memmem(name, (size_t)(parser->end - name), (char[]){at[1], ']'}, 2);
    if (!close) {
        fail(parser, "[ is not closed");
    } else if (at[1] == ':') {
        parser->at = close + 2;
        for (int class = ALPHA; class < CLASS_COUNT; class++) {
            size_t length = strlen(CLASS_NAMES[class]);
            if (length == (size_t)(close - name) && !memcmp(name, CLASS_NAMES[class], length)) return (Range){0, 0, class};
        }
        fail(parser, "unknown character class");
    } else {
        parser->at = name;
        uint32_t code = plain_character(parser);
        if (parser->at == close) parser->at += 2;
        else fail(parser, "unknown collating element");
        return (Range){code, code, NO_CLASS};
    }
    return (Range){0, 0, NO_CLASS};
}

static Piece bracket(Parser *parser) {
    int first_range = parser->nfa->range_count;
    bool negated = take(parser, '^');
    do {
        if (parser->at == parser->end) {
            fail(parser, "[ is not closed");
            break;
        }
        Range range = bracket_item(parser);
        if (!range.class && parser->end - parser->at > 1 && parser->at[0] == '-' && parser->at[1] != ']') {
            parser->at++;
            Range last = bracket_item(parser);
            if (last.class || last.first < range.first) fail(parser, "a range ends before it starts");
            range.last = last.first;
        }
        add_range(parser, range);
    } while (!take(parser, ']'));
    return set_since(parser, first_range, negated);
}

static Piece alternatives(Parser *parser);

static Piece atom(Parser *parser) {
    int first_range = parser->nfa->range_count;
    if (take(parser, '(')) {
        if (++parser->depth > MAX_DEPTH) fail(parser, "it is nested too deeply");
        Piece group = alternatives(parser);
        parser->depth--;
        if (!take(parser, ')')) fail(parser, "( is not closed");
        return group;
    }
    if (take(parser, '[')) return bracket(parser);
    if (take(parser, '.')) return set_since(parser, first_range, true);
    if (take(parser, '^')) return single(parser, NODE_BEGIN);
    if (take(parser, '$')) return single(parser, NODE_END);
    if (parser->end - parser->at > 1 && *parser->at == '\\' && memchr("sSwW", parser->at[1], 4)) {
        char letter = parser->at[1];
        parser->at += 2;
        add_range(parser, (Range){0, 0, toLOWER(letter) == 's' ? SPACE : ALNUM});
        if (toLOWER(letter) == 'w') add_range(parser, (Range){'_', '_', NO_CLASS});
        return set_since(parser, first_range, isUPPER_A(letter));
    }
    uint32_t code = character(parser);
    add_range(parser, (Range){code, code, NO_CLASS});
    return set_since(parser, first_range, false);
}

static int repeat_count(Parser *parser, int otherwise) {
    if (parser->at == parser->end || !isDIGIT_A(*parser->at)) return otherwise;
    int count = 0;
    for (; parser->at < parser->end && isDIGIT_A(*parser->at); parser->at++) {
        if (count <= MAX_REPEAT) count = count * 10 + (*parser->at - '0');
    }
    return count;
}

/* A brace that starts no interval is an ordinary character. */
static bool interval(Parser *parser, int *least, int *most) {
    const char *start = parser->at;
    if (!take(parser, '{')) return false;
    *least = repeat_count(parser, 0);
    *most = take(parser, ',') ? repeat_count(parser, UNBOUNDED) : *least;
    if (parser->at == start + 1 || !take(parser, '}')) {
        parser->at = start;
        return false;
    }
    if (*least > MAX_REPEAT || *most > MAX_REPEAT || (*most != UNBOUNDED && *most < *least)) {
        fail(parser, "bad count in { }");
    }
    return true;
}

/* `piece` is made of the nodes from `first_node` on. Each repetition gets a copy of them. */
static Piece repeat(Parser *parser, Piece piece, int first_node, int least, int most) {
    int size = parser->nfa->node_count - first_node;
    Piece whole = single(parser, NODE_EMPTY);
    for (int i = 0; i < (most == UNBOUNDED ? least + 1 : most) && !parser->error; i++) {
        int shift = parser->nfa->node_count - first_node;
        for (int n = 0; n < size; n++) {
            Node node = parser->nfa->nodes[first_node + n];
            node.next += shift;
            node.other += shift;
            add_node(parser, node);
        }
        Piece copy = {piece.first + shift, piece.last + shift};
        if (i >= least) copy = optional(parser, most == UNBOUNDED ? one_or_more(parser, copy) : copy);
        whole = join(parser, whole, copy);
    }
    return whole;
}

static Piece repeated_atom(Parser *parser) {
    int first_node = parser->nfa->node_count, least, most;
    bool anchor = *parser->at == '^';
    Piece piece = atom(parser);
    while (!anchor) {
        if (take(parser, '*')) piece = optional(parser, one_or_more(parser, piece));
        else if (take(parser, '+')) piece = one_or_more(parser, piece);
        else if (take(parser, '?')) piece = optional(parser, piece);
        else if (interval(parser, &least, &most)) piece = repeat(parser, piece, first_node, least, most);
        else break;
    }
    return piece;
}

static Piece sequence(Parser *parser) {
    Piece whole = single(parser, NODE_EMPTY);
    while (parser->at < parser->end && *parser->at != '|' && !(*parser->at == ')' && parser->depth > 0)) {
        whole = join(parser, whole, repeated_atom(parser));
    }
    return whole;
}

static Piece alternatives(Parser *parser) {
    Piece whole = sequence(parser);
    while (take(parser, '|')) whole = either(parser, whole, sequence(parser));
    return whole;
}

const char *nfa_parse(Nfa *nfa, const char *pattern, size_t length, bool utf8) {
    *nfa = (Nfa){.utf8 = utf8};
    Parser parser = {.nfa = nfa, .at = pattern, .end = pattern + length};
    Piece whole = alternatives(&parser);
    nfa->start = join(&parser, whole, single(&parser, NODE_ACCEPT)).first;
    return parser.error;
}
