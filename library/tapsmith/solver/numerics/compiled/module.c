/* Python's way into loops.c: it takes arrays, checks their lengths, and makes the results.
 * It needs no header of numpy, and one build serves every Python from 3.11. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "loops.h"

typedef enum { REAL, COMPLEX, INDEX, BOOL, KINDS } Kind;
static const char *const TYPE_NAMES[] = {"float64", "complex128", "intp", "bool"};
static PyObject *types[KINDS], *empty, *contiguous;

typedef struct {
    PyObject *object;
    void *data;
    Index length;
} Array;

/* The arrays that a call holds. After an error no more are taken, so it is checked only once. */
enum { MOST_HELD = 12 };
typedef struct {
    Py_buffer views[MOST_HELD];
    int count;
} Held;

static const Array NOTHING = {NULL, NULL, 0};
static const Index ANY = -1;

/* Takes over the reference to a numpy array of this kind. */
static Array hold(Held *held, PyObject *array, Index length) {
    Py_buffer *view = &held->views[held->count];
    const bool failed = !array || PyObject_GetBuffer(array, view, PyBUF_SIMPLE) < 0;
    Py_XDECREF(array);
    if (failed) return NOTHING;
    held->count++;
    const Array result = {array, view->buf, view->len / view->itemsize};
    if (length != ANY && result.length != length)
        PyErr_Format(PyExc_ValueError, "Expected %zd items; received %zd.", length, result.length);
    return result;
}

static Array input(Held *held, PyObject *object, Kind kind, Index length) {
    if (PyErr_Occurred()) return NOTHING;
    return hold(held, PyObject_CallFunctionObjArgs(contiguous, object, types[kind], NULL), length);
}

static Array attribute(Held *held, PyObject *owner, const char *name, Kind kind, Index length) {
    PyObject *object = PyErr_Occurred() ? NULL : PyObject_GetAttrString(owner, name);
    const Array array = input(held, object, kind, length);
    Py_XDECREF(object);
    return array;
}

static Array output(Held *held, Kind kind, Index length) {
    if (PyErr_Occurred()) return NOTHING;
    return hold(held, PyObject_CallFunction(empty, "nO", length, types[kind]), length);
}

static PyObject *released(Held *held, PyObject *result) {
    while (held->count) PyBuffer_Release(&held->views[--held->count]);
    return result;
}

static void require(bool holds, const char *message) {
    if (!holds && !PyErr_Occurred()) PyErr_SetString(PyExc_ValueError, message);
}

static void require_grid(Index size) {
    require(size > 0 && !(size & (size - 1)), "The size of a grid must be a power of two.");
}

static PyObject *py_kernel_rows(PyObject *self, PyObject *args) {
    PyObject *given;
    Index size;
    double beta;
    if (!PyArg_ParseTuple(args, "Ond", &given, &size, &beta)) return NULL;
    require_grid(size);
    Held held = {.count = 0};
    const Array frequency = input(&held, given, REAL, ANY);
    const Array weights = output(&held, REAL, WIDTH * frequency.length);
    const Array first = output(&held, INDEX, frequency.length);
    if (PyErr_Occurred()) return released(&held, NULL);
    kernel_rows(frequency.length, frequency.data, size, beta, weights.data, first.data);
    return released(&held, PyTuple_Pack(2, weights.object, first.object));
}

static PyObject *py_gathered(PyObject *self, PyObject *args) {
    PyObject *rows, *given;
    if (!PyArg_ParseTuple(args, "OO", &rows, &given)) return NULL;
    Held held = {.count = 0};
    const Array first = attribute(&held, rows, "first", INDEX, ANY);
    const Array weights = attribute(&held, rows, "weights", REAL, WIDTH * first.length);
    const Array bins = input(&held, given, COMPLEX, ANY);
    const Array values = output(&held, COMPLEX, first.length);
    require_grid(bins.length);
    if (PyErr_Occurred()) return released(&held, NULL);
    gathered(first.length, weights.data, first.data, bins.length, bins.data, values.data);
    return released(&held, Py_NewRef(values.object));
}

static PyObject *py_scattered(PyObject *self, PyObject *args) {
    PyObject *rows, *given;
    Index size;
    if (!PyArg_ParseTuple(args, "OOn", &rows, &given, &size)) return NULL;
    require_grid(size);
    Held held = {.count = 0};
    const Array first = attribute(&held, rows, "first", INDEX, ANY);
    const Array weights = attribute(&held, rows, "weights", REAL, WIDTH * first.length);
    const Array values = input(&held, given, COMPLEX, first.length);
    const Array bins = output(&held, COMPLEX, size);
    if (PyErr_Occurred()) return released(&held, NULL);
    scattered(first.length, weights.data, first.data, size, values.data, bins.data);
    return released(&held, Py_NewRef(bins.object));
}

static PyObject *sum_by_terms(PyObject *of_nodes, PyObject *of_charges, PyObject *of_targets) {
    Held held = {.count = 0};
    const Array nodes = input(&held, of_nodes, REAL, ANY);
    const Array charges = of_charges ? input(&held, of_charges, REAL, nodes.length) : NOTHING;
    const Array targets = input(&held, of_targets, REAL, ANY);
    const Array logs = output(&held, REAL, targets.length);
    const Array sums = of_charges ? output(&held, REAL, targets.length) : NOTHING;
    const Array work = output(&held, REAL, 3 * targets.length);
    if (PyErr_Occurred()) return released(&held, NULL);
    by_terms(nodes.length, nodes.data, charges.data, targets.length, targets.data, logs.data,
             sums.data, work.data);
    return released(&held,
                    of_charges ? PyTuple_Pack(2, logs.object, sums.object) : Py_NewRef(logs.object));
}

static PyObject *py_logs_by_terms(PyObject *self, PyObject *args) {
    PyObject *nodes, *targets;
    if (!PyArg_ParseTuple(args, "OO", &nodes, &targets)) return NULL;
    return sum_by_terms(nodes, NULL, targets);
}

static PyObject *py_term_by_term(PyObject *self, PyObject *args) {
    PyObject *nodes, *charges, *targets;
    if (!PyArg_ParseTuple(args, "OOO", &nodes, &charges, &targets)) return NULL;
    return sum_by_terms(nodes, charges, targets);
}

static PyObject *py_from_sums(PyObject *self, PyObject *args) {
    PyObject *of_nodes, *of_values, *of_targets, *of_logs, *of_sums;
    if (!PyArg_ParseTuple(args, "OOOOO", &of_nodes, &of_values, &of_targets, &of_logs, &of_sums))
        return NULL;
    Held held = {.count = 0};
    const Array nodes = input(&held, of_nodes, REAL, ANY);
    const Array targets = input(&held, of_targets, REAL, ANY);
    const double *values = input(&held, of_values, REAL, nodes.length).data;
    const double *logs = input(&held, of_logs, REAL, targets.length).data;
    const double *sums = input(&held, of_sums, REAL, targets.length).data;
    const Array found = output(&held, REAL, targets.length);
    if (PyErr_Occurred()) return released(&held, NULL);
    from_sums(nodes.length, nodes.data, values, found.length, targets.data, logs, sums, found.data);
    return released(&held, Py_NewRef(found.object));
}

static PyObject *py_levinson(PyObject *self, PyObject *args) {
    PyObject *of_column, *of_rhs;
    if (!PyArg_ParseTuple(args, "OO", &of_column, &of_rhs)) return NULL;
    Held held = {.count = 0};
    const Array column = input(&held, of_column, REAL, ANY);
    const Array rhs = input(&held, of_rhs, REAL, column.length);
    const Array x = output(&held, REAL, rhs.length), work = output(&held, REAL, 3 * rhs.length);
    if (PyErr_Occurred()) return released(&held, NULL);
    if (x.length) levinson(x.length, column.data, rhs.data, x.data, work.data);
    return released(&held, Py_NewRef(x.object));
}

static PyObject *py_lay_points(PyObject *self, PyObject *args) {
    PyObject *given;
    double numtaps, size, ripples;
    if (!PyArg_ParseTuple(args, "Oddd", &given, &numtaps, &size, &ripples)) return NULL;
    Held held = {.count = 0};
    const Array edges = input(&held, given, REAL, ANY);
    const Index regions = edges.length / 2;
    const Index count = lay_points(regions, edges.data, numtaps, size, ripples, NULL, NULL, NULL);
    require(count >= 0, "No grid fits these edges.");
    const Array index = output(&held, INDEX, count), frequency = output(&held, REAL, count);
    const Array on_bin = output(&held, BOOL, count);
    if (PyErr_Occurred()) return released(&held, NULL);
    lay_points(regions, edges.data, numtaps, size, ripples, index.data, frequency.data, on_bin.data);
    return released(&held, PyTuple_Pack(3, index.object, frequency.object, on_bin.object));
}

/* One step for every bracket. `function` takes the regions and the frequencies of the trials. */
static void refine(Index count, Bracket *brackets, const Index *regions, PyObject *function) {
    Held held = {.count = 0};
    const Array index = output(&held, INDEX, count), trials = output(&held, REAL, count);
    if (!PyErr_Occurred()) {
        double *x = trials.data;
        for (Index i = 0; i < count; i++) {
            ((Index *)index.data)[i] = regions[brackets[i].peak];
            x[i] = vertex(&brackets[i]);
        }
        PyObject *found = PyObject_CallFunctionObjArgs(function, index.object, trials.object, NULL);
        const double *y = input(&held, found, REAL, count).data;
        Py_XDECREF(found);
        for (Index i = PyErr_Occurred() ? count : 0; i < count; i++)
            tighten(&brackets[i], x[i], brackets[i].sign * y[i]);
    }
    released(&held, NULL);
}

static PyObject *py_maxima(PyObject *self, PyObject *args) {
    PyObject *points, *given, *function;
    int steps, is_signed;
    if (!PyArg_ParseTuple(args, "OOOip", &points, &given, &function, &steps, &is_signed))
        return NULL;
    Held held = {.count = 0};
    const Array values = input(&held, given, REAL, ANY);
    const Index length = values.length;
    const Index *index = attribute(&held, points, "index", INDEX, length).data;
    const double *x = attribute(&held, points, "frequency", REAL, length).data, *y = values.data;
    Index *tops = output(&held, INDEX, length).data;
    if (PyErr_Occurred()) return released(&held, NULL);

    const Index count = find_tops(length, index, y, is_signed, tops);
    const Array regions = output(&held, INDEX, count);
    const Array places = output(&held, REAL, count), heights = output(&held, REAL, count);
    Bracket *brackets = output(&held, BOOL, count * sizeof(Bracket)).data;
    if (PyErr_Occurred()) return released(&held, NULL);
    double *place = places.data, *height = heights.data;
    Index inner = 0;
    for (Index peak = 0; peak < count; peak++) {
        const Index i = tops[peak];
        ((Index *)regions.data)[peak] = index[i];
        place[peak] = x[i];
        height[peak] = y[i];
        if (i == 0 || i + 1 == length || index[i - 1] != index[i] || index[i + 1] != index[i])
            continue;
        const double sign = is_signed && y[i] < 0 ? -1 : 1;
        brackets[inner++] = (Bracket){
            peak, sign, {x[i - 1], x[i], x[i + 1]}, {sign * y[i - 1], sign * y[i], sign * y[i + 1]}};
    }
    for (int step = 0; inner && step < steps; step++) refine(inner, brackets, regions.data, function);
    if (PyErr_Occurred()) return released(&held, NULL);
    for (Index i = 0; i < inner; i++) {
        place[brackets[i].peak] = brackets[i].x[1];
        height[brackets[i].peak] = brackets[i].sign * brackets[i].y[1];
    }
    return released(&held, PyTuple_Pack(3, regions.object, places.object, heights.object));
}

static PyObject *py_alternating(PyObject *self, PyObject *args) {
    PyObject *of_x, *of_sign, *of_merit;
    if (!PyArg_ParseTuple(args, "OOO", &of_x, &of_sign, &of_merit)) return NULL;
    Held held = {.count = 0};
    const Array x = input(&held, of_x, REAL, ANY);
    const double *sign = input(&held, of_sign, REAL, x.length).data;
    const double *merit = input(&held, of_merit, REAL, x.length).data;
    if (PyErr_Occurred()) return released(&held, NULL);
    PyObject *order = PyObject_CallMethod(x.object, "argsort", "is", -1, "stable");
    const Array chosen = hold(&held, order, x.length);
    if (PyErr_Occurred()) return released(&held, NULL);
    const Index distinct = best_of_runs(x.length, chosen.data, x.data, merit);
    const Index count = best_of_runs(distinct, chosen.data, sign, merit);
    return released(&held, PySequence_GetSlice(chosen.object, 0, count));
}

static PyObject *py_moments(PyObject *self, PyObject *args) {
    PyObject *of_places, *of_charges;
    Index boxes;
    if (!PyArg_ParseTuple(args, "OOn", &of_places, &of_charges, &boxes)) return NULL;
    require(boxes > 0 && boxes < INT32_MAX / TERMS, "Expected some boxes.");
    Held held = {.count = 0};
    const Array places = input(&held, of_places, REAL, ANY);
    const Array charges = input(&held, of_charges, REAL, places.length);
    const Array sums = PyErr_Occurred() ? NOTHING : output(&held, REAL, boxes * TERMS);
    if (PyErr_Occurred()) return released(&held, NULL);
    moments(places.length, places.data, charges.data, boxes, sums.data);
    return released(&held, Py_NewRef(sums.object));
}

static PyObject *py_series_at(PyObject *self, PyObject *args) {
    PyObject *of_series, *of_targets;
    if (!PyArg_ParseTuple(args, "OO", &of_series, &of_targets)) return NULL;
    Held held = {.count = 0};
    const Array series = input(&held, of_series, REAL, ANY);
    const Array targets = input(&held, of_targets, REAL, ANY);
    const Array values = output(&held, REAL, targets.length);
    require(series.length && series.length % TERMS == 0, "Expected whole series.");
    if (PyErr_Occurred()) return released(&held, NULL);
    series_at(series.length / TERMS, series.data, targets.length, targets.data, values.data);
    return released(&held, Py_NewRef(values.object));
}

static PyObject *py_near_poles(PyObject *self, PyObject *args) {
    PyObject *of_places, *of_starts, *of_targets, *of_charges = NULL;
    if (!PyArg_ParseTuple(args, "OOO|O", &of_places, &of_starts, &of_targets, &of_charges))
        return NULL;
    Held held = {.count = 0};
    const Array places = input(&held, of_places, REAL, ANY);
    const Array starts = input(&held, of_starts, INDEX, ANY);
    const Array targets = input(&held, of_targets, REAL, ANY);
    const Array charges = of_charges ? input(&held, of_charges, REAL, places.length) : NOTHING;
    const Array sums = output(&held, REAL, targets.length);
    const Index *start = starts.data;
    bool fit = starts.length > 3;
    for (Index i = 0; i < starts.length; i++) fit &= start[i] >= 0 && start[i] <= places.length;
    require(fit, "Expected starts among the places.");
    if (PyErr_Occurred()) return released(&held, NULL);
    near_sums(places.data, charges.data, starts.length - 3, start, targets.length, targets.data,
              sums.data);
    return released(&held, Py_NewRef(sums.object));
}

static PyObject *py_near_logs(PyObject *self, PyObject *args) { return py_near_poles(self, args); }

#define TWIN(name) {#name, py_##name, METH_VARARGS, NULL}
static PyMethodDef TWINS[] = {
    TWIN(kernel_rows),  TWIN(gathered),   TWIN(scattered), TWIN(logs_by_terms),
    TWIN(term_by_term), TWIN(lay_points), TWIN(maxima),    TWIN(alternating),
    TWIN(from_sums),    TWIN(levinson),   TWIN(moments),   TWIN(series_at),
    TWIN(near_logs),    TWIN(near_poles), {NULL, NULL, 0, NULL},
};
static PyModuleDef MODULE = {PyModuleDef_HEAD_INIT, .m_name = "_loops", .m_size = -1,
                             .m_methods = TWINS};

PyMODINIT_FUNC PyInit__loops(void) {
    PyObject *numpy = PyImport_ImportModule("numpy");
    if (!numpy) return NULL;
    empty = PyObject_GetAttrString(numpy, "empty");
    contiguous = empty ? PyObject_GetAttrString(numpy, "ascontiguousarray") : NULL;
    for (int kind = 0; kind < KINDS && !PyErr_Occurred(); kind++)
        types[kind] = PyObject_CallMethod(numpy, "dtype", "s", TYPE_NAMES[kind]);
    Py_DECREF(numpy);
    PyObject *module = PyErr_Occurred() ? NULL : PyModule_Create(&MODULE);
    /* Of the sources, from the build hook, so that an outdated build is noticed. */
    if (module && PyModule_AddStringConstant(module, "CHECKSUM", CHECKSUM) < 0) Py_CLEAR(module);
    return module;
}
