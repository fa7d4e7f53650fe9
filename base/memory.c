#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

static const size_t HUGE_PAGE_BYTES = (size_t)2 << 20;
#include <sys/mman.h>

static void *required(void *memory)
{
    if (!memory) {
        ag_warn("out of memory");
        abort();
    }
    return memory;
}

static size_t bytes_of(size_t count, size_t size)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes))
        required(NULL);
    return AG_MAX(bytes, 1);
}

void *ag_allocate(size_t count, size_t size)
{
    size_t bytes = bytes_of(count, size);
    void *memory = NULL;
    /* Walking down the columns of a large weight would miss the TLB at every step on small pages. */
    bool huge = bytes >= 4 * HUGE_PAGE_BYTES;
    required(posix_memalign(&memory, huge ? HUGE_PAGE_BYTES : 64, bytes) == 0 ? memory : NULL);
    if (huge)
        madvise(memory, bytes, MADV_HUGEPAGE);
    return memset(memory, 0, bytes);
}

void *ag_allocate_contiguous(size_t count, size_t size)
{
    const size_t page = (size_t)2 << 20, bytes = bytes_of(AG_CEIL_DIV(bytes_of(count, size), page), page);
    void *memory = NULL;
    memory = required(posix_memalign(&memory, page, bytes) == 0 ? memory : NULL);
#ifdef MADV_HUGEPAGE
    (void)madvise(memory, bytes, MADV_HUGEPAGE); /* only advice */
#endif
    return memset(memory, 0, count * size);
}

void *ag_grow(void *array, size_t *capacity, size_t count, size_t size)
{
    if (array && count <= *capacity)
        return array;
    *capacity = AG_MAX(count, 2 * *capacity);
    return required(realloc(array, bytes_of(*capacity, size)));
}

char *ag_string(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = NULL;
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return required(length < 0 ? NULL : text);
}
