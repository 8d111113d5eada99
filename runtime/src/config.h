/* The FASTER_* settings of this process, read once when the runtime is loaded. */
#ifndef FX_CONFIG_H
#define FX_CONFIG_H

#include "perlapi.h"

typedef enum { FX_MODE_OFF, FX_MODE_AUTO, FX_MODE_SYNC, FX_MODE_EAGER } FxMode;

typedef struct {
    FxMode mode;
    int verbose;
    int debug;
    bool watch;
    const char *report; /* FASTER_REPORT as an absolute path, %p not yet expanded; or NULL */
} FxConfig;

extern FxConfig fx_config;

void fx_config_read(void);

/* Writes "faster: MESSAGE\n" to descriptor 2 when FASTER_VERBOSE is at least `level`. Keeps errno. */
void fx_log(int level, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
