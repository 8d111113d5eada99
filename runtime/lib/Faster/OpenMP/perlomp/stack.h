/* The usual target of a conversion is a local array, `float nodes[rows][columns]`, which overflows a stack of 8 MB
 * at two million elements. So the main thread's stack is extended when the user's code is loaded.
 *
 * Linux checks the limit only when a stack grows, and never shrinks one. Lifting the limit, reading one byte far down
 * and restoring it leaves the room in place: it takes no memory until used, and child processes see the usual limit. */
#ifndef PERLOMP_STACK_H
#define PERLOMP_STACK_H
#ifdef __linux__

#include <errno.h>
#include <stdint.h>
#include <sys/resource.h>
#include <unistd.h>

#define PERLOMP_STACK_STEP ((uintptr_t)32 << 20)
#define PERLOMP_STACK_ROOM ((uintptr_t)256 << 20)

__attribute__((constructor)) static void perlomp_extend_stack(void)
{
    struct rlimit usual, addresses;
    if (getrlimit(RLIMIT_STACK, &usual) != 0 || usual.rlim_cur >= PERLOMP_STACK_ROOM)
        return;
    /* Under a cap on address space, the room would come out of the heap's share. */
    if (getrlimit(RLIMIT_AS, &addresses) != 0 || addresses.rlim_cur != RLIM_INFINITY)
        return;

    int saved_errno = errno;
    struct rlimit lifted = {usual.rlim_max, usual.rlim_max};
    if (setrlimit(RLIMIT_STACK, &lifted) == 0) {
        uintptr_t here = (uintptr_t)&usual;
        /* The kernel does the reading, of what it takes for a path, so no room means EFAULT and not a signal. */
        for (uintptr_t depth = PERLOMP_STACK_STEP; depth <= PERLOMP_STACK_ROOM; depth += PERLOMP_STACK_STEP) {
            if (access((const char *)(here - depth), F_OK) != 0 && errno == EFAULT)
                break;
        }
        setrlimit(RLIMIT_STACK, &usual);
    }
    errno = saved_errno;
}

#endif
#endif
