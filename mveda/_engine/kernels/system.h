/* What the core needs from the operating system: a clock, threads and a slot for each.
 *
 * Threads start and end within one call. No pool outlives it, so a forked child has none to miss. */
#ifndef MVEDA_SYSTEM_H
#define MVEDA_SYSTEM_H

#include <stddef.h>
#include <stdint.h>

#define MOST_THREADS 256

typedef void (*Task)(void *context, int thread, int64_t item);

/* Seconds from an arbitrary start. */
double clock_seconds(void);

/* Run `task` on items 0..count-1, on up to `threads` threads numbered from 0. Past the deadline
 * no further item is begun. Items are taken in order, so those done are the first ones: returns
 * how many, at least one if there are any. */
int64_t run_tasks(Task task, void *context, int64_t count, int threads, double deadline);

/* A pointer of which each thread has its own, at first NULL. */
void **thread_slot(void);

#endif
