/* What the translated kernel needs to behave as its Python does. */
#include <math.h>
#include <setjmp.h>
#include <stdint.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

typedef int64_t Int;
typedef double Float;
typedef struct { Int start, stop; } Range;

/* Why a routine stopped. The kernel allocates nothing, so it can jump straight out. */
typedef struct { const char *kind, *place; } Fault;
static _Thread_local Fault *fault;
static _Thread_local jmp_buf *way_out;

__attribute__((noreturn, cold, noinline)) static void fail(const char *kind, const char *place) {
    *fault = (Fault){kind, place};
    longjmp(*way_out, 1);
}

#define GUARDED(report, statement) \
    jmp_buf here; \
    fault = report, way_out = &here; \
    if (setjmp(here)) return 0; \
    statement

#define CHECK(holds, kind, place) if (__builtin_expect(!(holds), 0)) fail(kind, place)

/* The size has a type that no row has, so the compiler knows that writing a row leaves it be. */
#define TABLE(Name, Row) \
    typedef struct { Row *rows; uint32_t size; } Name; \
    static inline Row *Name##_at(Name table, Int index, const char *place) { \
        CHECK((uint64_t)index < table.size, "IndexError", place); \
        return table.rows + index; \
    } \
    static inline Name Name##_slice(Name table, Int start, Int stop, const char *place) { \
        CHECK((uint64_t)stop <= table.size && (uint64_t)start <= (uint64_t)stop, \
              "IndexError", place); \
        return (Name){table.rows + start, (uint32_t)(stop - start)}; \
    }

static inline Int range_length(Range range) {
    return range.stop > range.start ? range.stop - range.start : 0;
}

/* C rounds towards 0, and Python downwards. */
static inline Int floor_divide(Int a, Int b, const char *place) {
    CHECK(b != 0, "ZeroDivisionError", place);
    return a / b - (a % b != 0 && (a < 0) != (b < 0));
}

static inline Int modulo(Int a, Int b, const char *place) {
    CHECK(b != 0, "ZeroDivisionError", place);
    Int rest = a % b;
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

static inline Int power(Int base, Int exponent) {
    Int result = 1;
    while (exponent-- > 0) result *= base;
    return result;
}
