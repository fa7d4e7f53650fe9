#include "tests/support/allocations.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define EXPORTED __attribute__((visibility("default")))

static atomic_long calls;

long ag_test_allocations(void)
{
    return calls;
}

#ifdef __SANITIZE_ADDRESS__

EXPORTED void __sanitizer_malloc_hook(const volatile void *memory, size_t size)
{
    (void)memory, (void)size;
    calls++;
}

#else

/* These take the place of glibc's, and call them by their other names. */
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *memory, size_t size);
void *__libc_memalign(size_t alignment, size_t size);

EXPORTED void *malloc(size_t size)
{
    calls++;
    return __libc_malloc(size);
}

EXPORTED void *calloc(size_t count, size_t size)
{
    calls++;
    return __libc_calloc(count, size);
}

EXPORTED void *realloc(void *memory, size_t size)
{
    calls++;
    return __libc_realloc(memory, size);
}

EXPORTED void *memalign(size_t alignment, size_t size)
{
    calls++;
    return __libc_memalign(alignment, size);
}

EXPORTED void *aligned_alloc(size_t alignment, size_t size)
{
    return memalign(alignment, size);
}

EXPORTED int posix_memalign(void **memory, size_t alignment, size_t size)
{
    *memory = memalign(alignment, size);
    return *memory ? 0 : ENOMEM;
}

EXPORTED void *mmap(void *address, size_t size, int protection, int flags, int descriptor, off_t offset)
{
    calls++;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the system call returns the address as a number */
    return (void *)syscall(SYS_mmap, address, size, protection, flags, descriptor, offset);
}

#endif
