// The operators on whole arrays, for Python. Each argument and each answer is a row of a table.
#include "../problem.h"

#define ARGUMENT(row) in[(size_t)(row) * count + k]
#define RANGE(row) ((Range){ARGUMENT(row), ARGUMENT((row) + 1)})

#define NUMBERS(name, expression)                                                                  \
    EXPORT void name(const Operator *f, size_t count, const double *in, double *out) {             \
        for (size_t k = 0; k < count; k++) out[k] = (expression);                                  \
    }

#define RANGES(name, expression)                                                                   \
    EXPORT void name(const Operator *f, size_t count, const double *in, double *out) {             \
        (void)f;                                                                                   \
        for (size_t k = 0; k < count; k++) {                                                       \
            Range answer = (expression);                                                           \
            out[k] = answer.low;                                                                   \
            out[count + k] = answer.high;                                                          \
        }                                                                                          \
    }

NUMBERS(loa_values, value_at(f, ARGUMENT(0)))
NUMBERS(loa_slopes, slope_at(f, ARGUMENT(0)))
NUMBERS(loa_curvatures, curvature_on(f, RANGE(0)))
NUMBERS(loa_secant_slopes, secant_slope(f, RANGE(0)))
RANGES(loa_images, image_of(f, RANGE(0)))
RANGES(loa_preimages, preimage_of(f, RANGE(0), RANGE(2)))
RANGES(loa_intercepts, intercepts(f, ARGUMENT(0), RANGE(1)))
RANGES(loa_product_ranges, product_range(RANGE(0), RANGE(2)))

// Unlike `term_value`, it passes on a NaN, which stands for a column that is not known yet.
EXPORT void loa_term_values(const Term *terms, size_t count, Operator *operators, const double *x,
                            double *out) {
    const Problem problem = {.operators = operators};
    for (size_t k = 0; k < count; k++) {
        bool is_unknown = isnan(x[terms[k].left]) && x[terms[k].on] > 1e-9;
        out[k] = is_unknown ? NAN : term_value(&problem, &terms[k], x);
    }
}
