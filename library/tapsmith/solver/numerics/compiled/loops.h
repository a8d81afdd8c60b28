/* The inner loops, in plain C. Each is described at its twin in Python, which is named here.
 * A complex array is given as pairs of doubles. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef ptrdiff_t Index; /* numpy's intp */

/* numerics/fourier.py. `size` is a power of two. */
enum { WIDTH = 16 };
void kernel_rows(Index count, const double *frequency, Index size, double beta, double *weights,
                 Index *first);
void gathered(Index count, const double *weights, const Index *first, Index size,
              const double *bins, double *values);
void scattered(Index count, const double *weights, const Index *first, Index size,
               const double *values, double *bins);

/* numerics/barycentric.py. `charges` and `sums` may be NULL. `work` holds 3 for each target. */
void by_terms(Index node_count, const double *nodes, const double *charges, Index count,
              const double *targets, double *logs, double *sums, double *work);
void from_sums(Index node_count, const double *nodes, const double *values, Index count,
               const double *targets, const double *logs, const double *sums, double *found);

/* numerics/levinson.py. `work` holds 3 for each unknown. */
void levinson(Index count, const double *column, const double *rhs, double *x, double *work);

/* measure/peaks.py. `lay_points` gives their number, and only counts if `index` is NULL. */
Index lay_points(Index regions, const double *edges, double numtaps, double size, double ripples,
                 Index *index, double *frequency, bool *on_bin);

typedef struct {
    Index peak; /* which of the peaks it holds */
    double sign, x[3], y[3];
} Bracket;
Index find_tops(Index count, const Index *index, const double *values, bool is_signed, Index *tops);
double vertex(const Bracket *bracket);
void tighten(Bracket *bracket, double x, double y);

/* engines/exchange/alternation.py. It shortens `chosen` in place, and gives the new length. */
Index best_of_runs(Index count, Index *chosen, const double *labels, const double *merit);

/* numerics/multipole.py. Places count in boxes. Without `charges`, `near_sums` sums logarithms. */
enum { TERMS = 20 };
void moments(Index count, const double *places, const double *charges, Index boxes, double *sums);
void series_at(Index boxes, const double *series, Index count, const double *targets,
               double *values);
void near_sums(const double *places, const double *charges, Index boxes, const Index *starts,
               Index count, const double *targets, double *sums);
