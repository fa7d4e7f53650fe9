/* Counts what the test's process asks of the system, on any thread and in any library. */
#pragma once

/* Calls so far of malloc() and its kin, and of mmap(). Under the address sanitizer, of the former alone. */
long ag_test_allocations(void);
