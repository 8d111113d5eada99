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

/* Which installation the loader took this runtime from. */
typedef struct {
    const char *root;  /* the package's directory, absolute */
    const char *build; /* names the build of compiler and runtime; empty if the package is not built */
    const char *abi;   /* names this perl */
} FxInstall;

extern FxInstall fx_install;

void fx_config_read(void);

/* An environment variable, or NULL if it is unset or empty or the program is set-id. */
const char *fx_setting(const char *name);

/* Allocated with malloc. */
char *fx_absolute_path(const char *path);

/* Writes all of `bytes` and raises neither SIGPIPE nor SIGXFSZ. Sets errno, to 0 on success. */
void fx_write_quietly(int fd, const char *bytes, size_t length);

/* Writes "faster: MESSAGE\n" to descriptor 2 when FASTER_VERBOSE is at least `level`. Keeps errno. */
void fx_log(int level, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
