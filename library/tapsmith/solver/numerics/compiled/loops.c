#include "loops.h"

#include <math.h>
#include <string.h>

/* Where the loader can choose, a second copy uses wider vectors. Both give the same bits. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif

static const double PI = 3.14159265358979323846;
enum { FACTORS = 32 }; /* multiplied before a logarithm is taken: few enough not to underflow */

/* exp(x) for -700 < x <= 0, to the last digit. Unlike the library's, it can be vectorised. */
static inline double exponential(double x) {
    static const double factorials[] = {6227020800, 479001600, 39916800, 3628800, 362880, 40320,
                                        5040,       720,       120,      24,      6,      2};
    const double rounder = 0x1.8p52; /* adding it leaves a whole number in the lowest bits */
    double power = x * 1.4426950408889634 + rounder, whole = power - rounder;
    double rest = x - whole * 0x1.62e42feep-1 - whole * 0x1.a39ef35793c76p-33; /* log(2) */
    double series = 0;
    for (int k = 0; k < 12; k++) series = series * rest + 1 / factorials[k];
    uint64_t bits;
    memcpy(&bits, &power, sizeof bits);
    bits = (bits + 1023) << 52;
    memcpy(&power, &bits, sizeof bits);
    return (1 + (rest + rest * rest * series)) * power;
}

WIDE void kernel_rows(Index count, const double *frequency, Index size, double beta,
                      double *weights, Index *first) {
    const double least = 0.5 / beta;
    for (Index i = 0; i < count; i++, weights += WIDTH) {
        double position = frequency[i] * size, nearest = floor(position);
        double rest = (position - nearest) * (2.0 / WIDTH);
        first[i] = fabs(nearest) < 0x1p62 ? ((int64_t)nearest + 1 - WIDTH / 2) & (size - 1) : 0;
        for (int k = 0; k < WIDTH; k++) {
            double z = rest - (k + 1 - WIDTH / 2) * (2.0 / WIDTH), s = sqrt(1 - z * z);
            weights[k] = exponential(z * z * -beta / (1 + s)) / (s < least ? least : s);
        }
    }
}

void gathered(Index count, const double *weights, const Index *first, Index size,
              const double *bins, double *values) {
    for (Index i = 0; i < count; i++, weights += WIDTH) {
        double real = 0, imaginary = 0;
        for (int k = 0; k < WIDTH; k++) {
            const double *bin = bins + 2 * ((first[i] + k) & (size - 1));
            real += weights[k] * bin[0];
            imaginary += weights[k] * bin[1];
        }
        values[2 * i] = real;
        values[2 * i + 1] = imaginary;
    }
}

void scattered(Index count, const double *weights, const Index *first, Index size,
               const double *values, double *bins) {
    memset(bins, 0, 2 * size * sizeof *bins);
    for (Index i = 0; i < count; i++, weights += WIDTH) {
        const double real = values[2 * i], imaginary = values[2 * i + 1];
        const Index start = first[i];
        for (int k = 0; k < WIDTH; k++) {
            double *bin = bins + 2 * ((start + k) & (size - 1)), weight = weights[k];
            bin[0] += weight * real;
            bin[1] += weight * imaginary;
        }
    }
}

/* 4 x, less 4 in the upper half of the range, where that keeps its precision. */
static double abscissa(double frequency, bool is_high) {
    double sine = sin(PI * (is_high ? 0.5 - frequency : frequency));
    return sine * sine * (is_high ? -4 : 4);
}

WIDE void by_terms(Index node_count, const double *nodes, const double *charges, Index count,
                   const double *targets, double *logs, double *sums, double *work) {
    double *low = work, *high = work + count, *product = work + 2 * count;
    for (Index t = 0; t < count; t++) {
        low[t] = abscissa(targets[t], false);
        high[t] = abscissa(targets[t], true);
        logs[t] = 0;
        if (sums) sums[t] = 0;
    }
    /* Each product takes nodes from all over the range, which keeps it near 1. */
    const Index stride = (node_count + FACTORS - 1) / FACTORS;
    for (Index start = 0; start < stride; start++) {
        for (Index t = 0; t < count; t++) product[t] = 1;
        for (Index n = start; n < node_count; n += stride) {
            const bool is_high = nodes[n] > 0.25;
            const double own = abscissa(nodes[n], is_high), *x = is_high ? high : low;
            if (sums) {
                const double charge = charges[n];
                for (Index t = 0; t < count; t++) {
                    double distance = x[t] - own;
                    product[t] *= distance;
                    sums[t] += charge / distance;
                }
            } else {
                for (Index t = 0; t < count; t++) product[t] *= x[t] == own ? 1 : x[t] - own;
            }
        }
        for (Index t = 0; t < count; t++) {
            double magnitude = fabs(product[t]);
            logs[t] += log(magnitude < 1e-300 ? 1e-300 : magnitude);
        }
    }
}

void from_sums(Index node_count, const double *nodes, const double *values, Index count,
               const double *targets, const double *logs, const double *sums, double *found) {
    for (Index t = 0; t < count; t++) {
        const double reach = 4 * (nextafter(targets[t], 1) - targets[t]);
        Index below = 0;
        for (Index end = node_count; below < end;) {
            const Index middle = (below + end) / 2;
            if (nodes[middle] < targets[t] - reach) below = middle + 1;
            else end = middle;
        }
        if (below < node_count && fabs(nodes[below] - targets[t]) <= reach) found[t] = values[below];
        else found[t] = exp(logs[t]) * (below % 2 ? sums[t] : -sums[t]);
    }
}

/* In several running sums, so that it can be vectorised without a change of its rounding. */
static inline double dot(Index count, const double *a, const double *b) {
    enum { LANES = 8 };
    double sums[LANES] = {0}, total = 0;
    Index i = 0;
    for (; i + LANES <= count; i += LANES)
        for (int k = 0; k < LANES; k++) sums[k] += a[i + k] * b[i + k];
    for (; i < count; i++) total += a[i] * b[i];
    for (int k = 0; k < LANES; k++) total += sums[k];
    return total;
}

WIDE void levinson(Index count, const double *column, const double *rhs, double *restrict x,
                   double *work) {
    /* The predictor grows at its end. Its mirror image, and the column's, grow at their starts. */
    double *restrict forward = work, *restrict backward = work + 2 * count - 1;
    double *reversed = work + 3 * count - 1, error = column[0];
    *forward = *backward = 1;
    x[0] = rhs[0] / error;
    for (Index m = 1; m < count; m++) {
        const double reflection = -dot(m, column + 1, backward) / error;
        error *= (1 - reflection) * (1 + reflection);
        *--reversed = column[m];
        const double step = (rhs[m] - dot(m, reversed, x)) / error;
        forward[m] = *--backward = x[m] = 0;
        for (Index i = 0; i <= m; i++) {
            const double ahead = forward[i], behind = backward[i];
            forward[i] = ahead + reflection * behind;
            backward[i] = behind + reflection * ahead;
            x[i] += step * backward[i];
        }
    }
}

Index lay_points(Index regions, const double *edges, double numtaps, double size, double ripples,
                 Index *index, double *frequency, bool *on_bin) {
    const double most = 2 * ripples * size / numtaps;
    Index total = 0;
    for (Index region = 0; region < regions; region++) {
        const double lo = edges[2 * region], hi = edges[2 * region + 1];
        const double reach = fmin(ripples / numtaps, (hi - lo) / 2);
        const bool is_wide = reach < (hi - lo) / 2;
        const double crowd = reach ? ceil(most * sqrt(fmax(reach * numtaps / ripples, 0.1))) : 0;
        const double first = ceil((lo + reach) * size - 0.5);
        const double count = 2 * crowd + (is_wide ? floor((hi - reach) * size + 0.5) + 1 - first : 1);
        if (!(count >= 0 && count < 1e9)) return -1;
        for (Index place = 0; index && place < count; place++) {
            const double from_end = place < count - 1 - place ? place : count - 1 - place;
            const Index at = total + place;
            index[at] = region;
            on_bin[at] = is_wide && from_end >= crowd;
            if (on_bin[at]) {
                frequency[at] = (place + first - crowd) / size;
            } else {
                const double share = from_end / (crowd ? crowd : 1), offset = reach * (share * share);
                frequency[at] = place == from_end ? lo + offset : hi - offset;
            }
        }
        total += (Index)count;
    }
    return total;
}

Index find_tops(Index count, const Index *index, const double *values, bool is_signed,
                Index *tops) {
    Index found = 0;
    for (Index i = 0; i < count; i++) {
        const double sign = is_signed && values[i] < 0 ? -1 : 1, own = sign * values[i];
        const bool rose = i == 0 || index[i - 1] != index[i] || own > sign * values[i - 1];
        const bool rises = i + 1 < count && index[i + 1] == index[i] && sign * values[i + 1] > own;
        if (rose && !rises) tops[found++] = i;
    }
    return found;
}

double vertex(const Bracket *bracket) {
    const double *x = bracket->x, *y = bracket->y, left = x[1] - x[0], right = x[2] - x[1];
    const double over_left = (y[1] - y[0]) * right, over_right = (y[1] - y[2]) * left;
    const double curve = over_left + over_right;
    const double top =
        x[1] + (over_left * right - over_right * left) / (curve > 0 ? 2 * curve : INFINITY);
    return top < x[0] ? x[0] : top > x[2] ? x[2] : top;
}

void tighten(Bracket *bracket, double x, double y) {
    int place = x > bracket->x[1] ? 2 : 0;
    if (y > bracket->y[1]) {
        bracket->x[2 - place] = bracket->x[1];
        bracket->y[2 - place] = bracket->y[1];
        place = 1;
    }
    bracket->x[place] = x;
    bracket->y[place] = y;
}

Index best_of_runs(Index count, Index *chosen, const double *labels, const double *merit) {
    Index kept = 0;
    for (Index i = 0; i < count; i++) {
        const Index next = chosen[i];
        if (!kept || labels[next] != labels[chosen[kept - 1]]) chosen[kept++] = next;
        else if (merit[next] > merit[chosen[kept - 1]]) chosen[kept - 1] = next;
    }
    return kept;
}

static inline Index box_of(double place, Index boxes) {
    return place >= boxes ? boxes - 1 : place > 0 ? (Index)place : 0;
}

/* Gives the box too. */
static inline Index chebyshev_terms(double place, Index boxes, double scale, double *terms) {
    const Index box = box_of(place, boxes);
    const double x = 2 * (place - box) - 1;
    terms[0] = scale;
    terms[1] = scale * x;
    for (int k = 2; k < TERMS; k++) terms[k] = 2 * x * terms[k - 1] - terms[k - 2];
    return box;
}

void moments(Index count, const double *places, const double *charges, Index boxes, double *sums) {
    memset(sums, 0, boxes * TERMS * sizeof *sums);
    for (Index i = 0; i < count; i++) {
        double terms[TERMS];
        double *own = sums + TERMS * chebyshev_terms(places[i], boxes, charges[i], terms);
        for (int k = 0; k < TERMS; k++) own[k] += terms[k];
    }
}

void series_at(Index boxes, const double *series, Index count, const double *targets,
               double *values) {
    for (Index t = 0; t < count; t++) {
        double terms[TERMS], sum = 0;
        const double *own = series + TERMS * chebyshev_terms(targets[t], boxes, 1, terms);
        for (int k = 0; k < TERMS; k++) sum += own[k] * terms[k];
        values[t] = sum;
    }
}

void near_sums(const double *places, const double *charges, Index boxes, const Index *starts,
               Index count, const double *targets, double *sums) {
    for (Index t = 0; t < count; t++) {
        const double target = targets[t];
        const Index box = box_of(target, boxes), end = starts[box + 3];
        double sum = 0, product = 1;
        if (charges) {
            for (Index n = starts[box]; n < end; n++) sum += charges[n] / (target - places[n]);
        } else {
            for (Index n = starts[box]; n < end; n++) {
                product *= target == places[n] ? 1 : fabs(target - places[n]);
                if (product < 1e-200 || product > 1e200) sum += log(product), product = 1;
            }
            sum += log(product);
        }
        sums[t] = sum;
    }
}
