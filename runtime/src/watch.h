/* What a program that embeds perl may ask of watch mode. Faster::Watch::enable() turns it on in one interpreter. */
#ifndef FX_WATCH_H
#define FX_WATCH_H

#include "perlapi.h"

/* `json` is UTF-8: {"file", "subs": [names], "added": [names], "removed": [names], "restart": [{"line", "reason"}],
 * "error": null or text}. `subs` includes those that were added. */
typedef void (*FxEditCallback)(pTHX_ const char *json, void *data);

void fx_watch_boot(pTHX);

/* After each save, calls `callback` on the interpreter's thread, as it does $Faster::Watch::on_edit. With either set,
 * nothing is printed. An idle interpreter takes edits at PERL_ASYNC_CHECK(). Call this after enable(). */
FX_EXPORT void fx_watch_on_edit(pTHX_ FxEditCallback callback, void *data);

#endif
