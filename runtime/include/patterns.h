/* Perl's regex engine, on a subject of bytes, while the state is virtual. Those that return a bool fail, having changed
 * nothing, on a subject that could make the engine warn, and when a signal arrives. `memo` is a scratch scalar. */

/* Whether matching bytes against it can neither warn, die, set variables nor look up a property that Perl code defines. */
bool fx_is_quiet_pattern(const PMOP *op, REGEXP *pattern);

/* What regcomp does, if it has nothing to compile and the pattern is quiet. A piece is a string, a number or a regexp. */
FX_EXPORT bool fx_use_pattern(pTHX_ OP *op, SV *subject, SV *memo, int count, SV **pieces);

/* In scalar context. Without a memo, the pattern is one that regcomp chose. */
FX_EXPORT bool fx_match(pTHX_ OP *op, SV *subject, SV *memo, bool *result);
/* These two give a new private list. */
FX_EXPORT bool fx_match_list(pTHX_ OP *op, SV *subject, bool chosen, SV **list);
FX_EXPORT bool fx_split(pTHX_ OP *op, COP *statement, SV *subject, SV *limit, SV **list);
/* With a replacement that is computed once. `outcome` receives what the op yields. */
FX_EXPORT bool fx_substitute(pTHX_ OP *op, SV *subject, SV *replacement, SV *outcome);

FX_EXPORT bool fx_is_capture(pTHX_ SV *variable);
FX_EXPORT SV *fx_capture(pTHX_ SV *target, SV *variable);
