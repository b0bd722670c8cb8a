#include "system.h"

typedef struct {
    Task task;
    void *context;
    int64_t count, next;
    double deadline;
} Job;

typedef struct {
    Job *job;
    int index;
} Worker;

static void work(const Worker *worker);

/* As large as a main thread's, since users' compiled objectives run on it. */
#define STACK_BYTES (8 << 20)

#ifdef _WIN32
#include <process.h>
#include <windows.h>

typedef HANDLE Thread;

double clock_seconds(void) {
    LARGE_INTEGER ticks, per_second;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&per_second);
    return (double)ticks.QuadPart / (double)per_second.QuadPart;
}

static int64_t take_next(int64_t *next) { return InterlockedIncrement64(next) - 1; }

static unsigned __stdcall thread_main(void *worker) {
    work(worker);
    return 0;
}

static int start_thread(Thread *thread, Worker *worker) {
    *thread = (HANDLE)_beginthreadex(NULL, STACK_BYTES, thread_main, worker,
                                     STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    return *thread != NULL;
}

static void join_thread(Thread thread) {
    WaitForSingleObject(thread, INFINITE);
    CloseHandle(thread);
}
#else
#include <pthread.h>
#include <time.h>

typedef pthread_t Thread;

double clock_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static int64_t take_next(int64_t *next) { return __atomic_fetch_add(next, 1, __ATOMIC_RELAXED); }

static void *thread_main(void *worker) {
    work(worker);
    return NULL;
}

static int start_thread(Thread *thread, Worker *worker) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0) return 0;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    int started = pthread_create(thread, &attributes, thread_main, worker) == 0;
    pthread_attr_destroy(&attributes);
    return started;
}

static void join_thread(Thread thread) { pthread_join(thread, NULL); }
#endif

static void work(const Worker *worker) {
    Job *job = worker->job;
    for (int64_t item; (item = take_next(&job->next)) < job->count;) {
        job->task(job->context, worker->index, item);
        if (item + 1 == job->count || clock_seconds() >= job->deadline) break;
    }
}

int64_t run_tasks(Task task, void *context, int64_t count, int threads, double deadline) {
    Job job = {task, context, count, 0, deadline};
    Worker workers[MOST_THREADS];
    Thread handles[MOST_THREADS];
    int started = 1;
    /* If the system refuses a thread, the others do its share. */
    for (; started < threads && started < count && started < MOST_THREADS; started++) {
        workers[started] = (Worker){&job, started};
        if (!start_thread(&handles[started], &workers[started])) break;
    }
    workers[0] = (Worker){&job, 0};
    work(&workers[0]);
    while (--started) join_thread(handles[started]);
    return job.next < count ? job.next : count;
}

#ifdef _MSC_VER
static __declspec(thread) void *slot;
#else
static _Thread_local void *slot;
#endif

void **thread_slot(void) { return &slot; }
