/* Random streams: Chris Doty-Humphrey's SFC64, the generator that NumPy ships as SFC64.
 *
 * A stream is opened by address, never continued from another. So work can be done in any
 * order, on any thread, or a second time, with the same result. */
#ifndef MVEDA_RANDOM_H
#define MVEDA_RANDOM_H

#include <stdint.h>

typedef struct {
    uint64_t words[3];
} Key;

typedef struct {
    uint64_t a, b, c, counter;
} Stream;

/* Eight streams that advance together, whatever the width of the machine's vectors. */
#define LANES 8
typedef struct {
    uint64_t a[LANES], b[LANES], c[LANES], counter;
} Lanes;

static inline uint64_t next_word(Stream *stream) {
    uint64_t word = stream->a + stream->b + stream->counter++;
    stream->a = stream->b ^ (stream->b >> 11);
    stream->b = stream->c + (stream->c << 3);
    stream->c = ((stream->c << 24) | (stream->c >> 40)) + word;
    return word;
}

/* One of the 2^52 evenly spaced numbers in [0, 1). */
static inline double word_to_unit(uint64_t word) {
    return (double)(int64_t)(word >> 12) * (1.0 / 4503599627370496.0);
}

static inline double next_unit(Stream *stream) { return word_to_unit(next_word(stream)); }

/* Exactly uniform on 0..bound-1, by Lemire's multiply-and-reject. */
static inline uint32_t next_below(Stream *stream, uint32_t bound) {
    for (;;) {
        uint64_t product = (next_word(stream) >> 32) * bound;
        uint32_t low = (uint32_t)product;
        if (low >= bound || low >= (0u - bound) % bound) return (uint32_t)(product >> 32);
    }
}

/* SplitMix64's finaliser: a bijection in which each bit depends on all others. */
static inline uint64_t scramble(uint64_t word) {
    word = (word ^ (word >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    word = (word ^ (word >> 27)) * UINT64_C(0x94d049bb133111eb);
    return word ^ (word >> 31);
}

/* Every step can be undone, so different addresses give different states. */
static inline Stream open_stream(const Key *key, uint64_t purpose, uint64_t draw, uint64_t block) {
    Stream stream;
    stream.a = scramble(key->words[0] + purpose);
    stream.b = scramble(key->words[1] + draw + stream.a);
    stream.c = scramble(key->words[2] + block + stream.b);
    stream.a = scramble(stream.a + stream.c);
    stream.b = scramble(stream.b + stream.a);
    stream.counter = 1;
    return stream;
}

static inline void seed_lanes(Lanes *lanes, Stream *seeds) {
    for (int lane = 0; lane < LANES; lane++) {
        lanes->a[lane] = next_word(seeds);
        lanes->b[lane] = next_word(seeds);
        lanes->c[lane] = next_word(seeds);
    }
    lanes->counter = 1;
}

#endif
