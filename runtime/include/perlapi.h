/* Perl's headers, as the runtime and generated code both see them. */
#ifndef FX_PERLAPI_H
#define FX_PERLAPI_H

#define PERL_NO_GET_CONTEXT
#include <EXTERN.h>
#include <perl.h>

#include <stdbool.h>
#include <stdint.h>

/* The runtime is built with hidden visibility; this marks what perl and generated code may reach. */
#define FX_EXPORT __attribute__((visibility("default")))

/* grok_number for a string, but never with a warning: perl gives one for a bad payload in "nan(0x...)". */
static inline int fx_grok_quietly(pTHX_ const SV *sv, UV *value)
{
    return memchr(SvPVX_const(sv), '(', SvCUR(sv)) ? 0 : grok_number(SvPVX_const(sv), SvCUR(sv), value);
}

#endif
