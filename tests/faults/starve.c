/* Linked into a copy of the program with --wrap, this fails one of its own allocations on demand.
 * The file that STARVE_FILE names holds a counter, which a test sets to n to fail the nth.
 *
 * Loading the libraries takes longer than most commands do. So with STARVE_SOCKET, a descriptor,
 * the command is run afresh for each byte that arrives there, and its wait status is sent back. */
#include "base/arena.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static _Atomic int64_t *countdown;

/* Returns only in the children. */
static void repeat(int socket)
{
    for (char order; read(socket, &order, 1) == 1;) {
        int status;
        pid_t child = fork();
        if (child == 0)
            return;
        if (child < 0 || waitpid(child, &status, 0) < 0 ||
            write(socket, &status, sizeof status) != sizeof status)
            abort();
    }
    _exit(EXIT_SUCCESS);
}

__attribute__((constructor)) static void start(void)
{
    const char *path = getenv("STARVE_FILE");
    int file = path ? open(path, O_RDWR) : -1;
    countdown = mmap(NULL, sizeof *countdown, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (countdown == MAP_FAILED)
        abort();
    close(file);
    const char *socket = getenv("STARVE_SOCKET");
    if (socket)
        repeat((int)strtol(socket, NULL, 10));
}

#define STARVE(name, parameters, arguments)                                                        \
    void *__real_##name parameters;                                                                \
    void *__wrap_##name parameters;                                                                \
    void *__wrap_##name parameters                                                                 \
    {                                                                                              \
        if (atomic_fetch_sub(countdown, 1) != 1)                                                   \
            return __real_##name arguments;                                                        \
        errno = ENOMEM;                                                                            \
        return NULL;                                                                               \
    }

STARVE(malloc, (size_t size), (size))
STARVE(calloc, (size_t count, size_t size), (count, size))
STARVE(realloc, (void *memory, size_t size), (memory, size))
STARVE(aligned_alloc, (size_t alignment, size_t size), (alignment, size))
STARVE(strdup, (const char *text), (text))
STARVE(strndup, (const char *text, size_t size), (text, size))
STARVE(arena_alloc, (struct arena * arena, size_t count, size_t size), (arena, count, size))
STARVE(arena_copy, (struct arena * arena, const void *data, size_t size), (arena, data, size))
