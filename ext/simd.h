/* Vector types, and the choice at run time between AVX2/FMA and portable code.
 *
 * KERNEL(name, (parameters), (arguments)) { body } compiles the body twice on x86-64, and
 * defines name() to call the copy that this CPU can run. Elsewhere there is one copy, whose
 * vector types the compiler maps to NEON or whatever the target has.
 */
#ifndef POLEZERO_SIMD_H
#define POLEZERO_SIMD_H

#include <stdlib.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))

/* The small alignment lets these overlay any array. */
typedef double double4 __attribute__((vector_size(32), aligned(8), may_alias));
typedef double double8 __attribute__((vector_size(64), aligned(8), may_alias));
typedef float float8 __attribute__((vector_size(32), aligned(4), may_alias));
#define DOUBLE4(pointer) (*(double4 *)(pointer))
#define DOUBLE8(pointer) (*(double8 *)(pointer))
#define FLOAT8(pointer) (*(float8 *)(pointer))

static int use_avx2 = 0;

#if defined(__x86_64__)

/* Call once, on import. POLEZERO_SIMD=portable turns AVX2 off. */
static void choose_simd(void) {
    const char *wish = getenv("POLEZERO_SIMD");
    use_avx2 = !(wish && strcmp(wish, "portable") == 0) && __builtin_cpu_supports("avx2") &&
               __builtin_cpu_supports("fma");
}

#define KERNEL(name, parameters, arguments)                                  \
    INLINE void name##_body parameters;                                      \
    __attribute__((target("avx2,fma"))) static void name##_avx2 parameters { \
        name##_body arguments;                                               \
    }                                                                        \
    static void name##_portable parameters { name##_body arguments; }        \
    static inline void name parameters {                                     \
        if (use_avx2) name##_avx2 arguments;                                 \
        else name##_portable arguments;                                      \
    }                                                                        \
    INLINE void name##_body parameters

#else

static void choose_simd(void) {}
#define KERNEL(name, parameters, arguments) static inline void name parameters

#endif
#endif
