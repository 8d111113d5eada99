/* libgomp reads the environment only when it is loaded. These macros pass later changes on to it.
 * Each is a whole statement, may be used any number of times in a scope, and calls nothing of perl's. */
#ifndef PERLOMP_ENVIRONMENT_H
#define PERLOMP_ENVIRONMENT_H

#include <limits.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* A variable that is unset, or does not start with a number in range, changes nothing. */
static inline void perlomp_update_number(const char *name, long least, void (*set)(int))
{
    const char *text = getenv(name);
    if (!text)
        return;
    char *end;
    long value = strtol(text, &end, 10);
    if (end != text && value >= least && value <= INT_MAX)
        set((int)value);
}

static inline int perlomp_is_on(const char *name)
{
    const char *text = getenv(name);
    return text && (strcasecmp(text, "true") == 0 || strcmp(text, "1") == 0);
}

static inline void perlomp_update_nested(void)
{
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    omp_set_nested(perlomp_is_on("OMP_NESTED"));
#pragma GCC diagnostic pop
}

/* [modifier:]kind[,chunk], where a semicolon may stand for the comma. An unknown kind changes nothing. */
static inline void perlomp_update_schedule(void)
{
    static const struct {
        const char *name;
        omp_sched_t kind;
    } kinds[] = {
        {"static", omp_sched_static},
        {"dynamic", omp_sched_dynamic},
        {"guided", omp_sched_guided},
        {"auto", omp_sched_auto},
    };
    const char *text = getenv("OMP_SCHEDULE");
    if (!text)
        return;
    text += strspn(text, " \t");
    unsigned modifier = strncasecmp(text, "monotonic", strlen("monotonic")) == 0 ? (unsigned)omp_sched_monotonic : 0;
    const char *colon = strchr(text, ':');
    if (colon)
        text = colon + 1 + strspn(colon + 1, " \t");
    size_t length = strcspn(text, ",; \t");
    const char *separator = strpbrk(text, ",;");
    long chunk = separator ? strtol(separator + 1, NULL, 10) : 1;
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        if (strlen(kinds[i].name) == length && strncasecmp(text, kinds[i].name, length) == 0)
            omp_set_schedule((omp_sched_t)(kinds[i].kind | modifier), chunk >= 1 && chunk <= INT_MAX ? (int)chunk : 1);
    }
}

static inline void perlomp_update_basic(void)
{
    perlomp_update_number("OMP_NUM_THREADS", 1, omp_set_num_threads);
    perlomp_update_schedule();
}

#define PerlOMP_UPDATE_WITH_ENV__NUM_THREADS perlomp_update_number("OMP_NUM_THREADS", 1, omp_set_num_threads);
#define PerlOMP_UPDATE_WITH_ENV__DEFAULT_DEVICE perlomp_update_number("OMP_DEFAULT_DEVICE", 0, omp_set_default_device);
#define PerlOMP_UPDATE_WITH_ENV__MAX_ACTIVE_LEVELS \
    perlomp_update_number("OMP_MAX_ACTIVE_LEVELS", 0, omp_set_max_active_levels);
#define PerlOMP_UPDATE_WITH_ENV__NUM_TEAMS perlomp_update_number("OMP_NUM_TEAMS", 1, omp_set_num_teams);
#define PerlOMP_UPDATE_WITH_ENV__TEAMS_THREAD_LIMIT \
    perlomp_update_number("OMP_TEAMS_THREAD_LIMIT", 1, omp_set_teams_thread_limit);
#define PerlOMP_UPDATE_WITH_ENV__DYNAMIC omp_set_dynamic(perlomp_is_on("OMP_DYNAMIC"));
#define PerlOMP_UPDATE_WITH_ENV__NESTED perlomp_update_nested();
#define PerlOMP_UPDATE_WITH_ENV__SCHEDULE perlomp_update_schedule();
#define PerlOMP_GETENV_BASIC perlomp_update_basic();

#endif
