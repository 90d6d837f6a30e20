/* The C interface, from C99: values against closed forms and each other, and every kind of error.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tercet/tercet.h>

#define REQUIRE(holds) require(holds, #holds, __LINE__)
#define OK(call) REQUIRE((call) == TERCET_OK)
#define FAILS(call, code, text) REQUIRE((call) == (code) && strstr(tercet_last_error(), text))
#define REFUSED(call, text) FAILS(call, TERCET_INPUT_ERROR, text)

enum { N = 4, SIZE = N * N * N }; /* an s and a p shell, as both bases */

static const double pi = 3.14159265358979323846, one = 1, two = 2;
static const tercet_shell shells[] = {{0, 1, 1, {0, 0, 0}, &one, &two},
                                      {1, 1, 1, {0.3, 0.5, 0.9}, &two, &one}};
static tercet_basis* basis;
static double tensor[SIZE];

static void require(int holds, const char* what, int line) {
  if (holds) return;
  fprintf(stderr, "line %d: %s (last error: %s)\n", line, what, tercet_last_error());
  exit(1);
}

static int near(double a, double b) { return fabs(a - b) < 1e-11; }

static void check_tensor(void) {
  const tercet_block block = {{0, 2}, {0, 2}, {1, 2}, 1};
  const double norm = pow(2 / pi, 0.75), coulomb = 2 * pow(pi, 2.5);
  tercet_options options = tercet_default_options();
  double out[SIZE];
  int64_t size;

  REQUIRE(tercet_basis_size(basis) == N && tercet_basis_shell_count(basis) == 2);
  REQUIRE(tercet_basis_offsets(basis)[1] == 1);
  OK(tercet_eri3(basis, basis, NULL, tensor, SIZE, NULL));
  REQUIRE(near(tensor[0], pow(norm, 3) * coulomb / (2 * sqrt(3))));
  OK(tercet_eri2(basis, out, N * N, &options));
  REQUIRE(near(out[0], norm * norm * coulomb / sqrt(2)));

  OK(tercet_block_size(basis, basis, &block, &size));
  REQUIRE(size == 30);
  OK(tercet_eri3(basis, basis, &block, out, size, NULL));
  REQUIRE(near(out[(2 * 3 / 2 + 1) * 3 + 1], tensor[(2 * N + 1) * N + 2]));

  options.omega = 1;
  options.threads = 2;
  options.device = "cpu";
  OK(tercet_eri3(basis, basis, NULL, out, SIZE, &options));
  REQUIRE(near(out[0], tensor[0] * sqrt(0.6)));
}

static void check_charges(void) {
  /* The first site is the s function, but for its norm. The second is a point on its centre. */
  const double positions[6] = {0}, exponents[] = {1, HUGE_VAL}, q[] = {pow(2 * pi, 0.75), 0};
  const double apart[] = {0, 0, 3}, bad[] = {1, 0};
  double density[N * N] = {1}, matrix[N * N], v[2], by_shell[6], by_site[3];
  tercet_options options = tercet_default_options();
  tercet_charges* charges;

  OK(tercet_charges_create(basis, positions, exponents, 2, 0, 1, NULL, &charges));
  OK(tercet_charges_potential(charges, q, 2, matrix, N * N));
  for (int k = 0; k < N * N; ++k) REQUIRE(near(matrix[k], tensor[k * N]));
  OK(tercet_charges_project(charges, density, N * N, v, 2));
  REQUIRE(near(v[0] * q[0], tensor[0]) && near(v[1], 2 * sqrt(2 / pi)));
  REFUSED(tercet_charges_project(charges, density, N * N, v, 1), "out must have 2");
  REFUSED(tercet_charges_potential(charges, NULL, 2, matrix, N * N), "q must not be NULL");
  tercet_charges_free(charges);

  OK(tercet_charges_create(basis, apart, NULL, 1, 0, 1, NULL, &charges));
  OK(tercet_charges_gradient(charges, density, N * N, &one, 1, by_shell, 6, by_site, 3));
  REQUIRE(near(by_site[2], 2 * sqrt(2 / pi) * exp(-18) / 3 - erf(3 * sqrt(2)) / 9));
  REQUIRE(near(by_shell[2], -by_site[2]));
  tercet_charges_free(charges);

  REFUSED(tercet_charges_create(basis, positions, bad, 2, 0, 1, NULL, &charges), "site 1");
  REQUIRE(charges == NULL);
  options.omega = 0.3;
  REFUSED(tercet_charges_create(basis, apart, NULL, 1, 0, 1, &options, &charges), "omega");
}

static void check_convention(void) {
  tercet_basis* psi4; /* its p functions are z, x, y */
  double out[SIZE];
  OK(tercet_basis_create(shells, 2, 0, TERCET_PSI4, &psi4));
  OK(tercet_eri3(basis, psi4, NULL, out, SIZE, NULL));
  REQUIRE(near(out[1], tensor[3]) && near(out[2], tensor[1]));
  tercet_basis_free(psi4);
}

static int keep_last(void* user, int64_t index, const double* values, int64_t size) {
  ((double*)user)[index] = values[size - 1];
  return 0;
}

static int give_up(void* user, int64_t index, const double* values, int64_t size) {
  (void)index, (void)values, (void)size;
  ++*(int*)user;
  return 7;
}

static void check_shell_sets(void) {
  const int64_t triples[] = {1, 0, 1, 0, 0, 0}, beyond[] = {0, 0, 2};
  int64_t offsets[3];
  double out[10], last[2];
  int calls = 0;

  OK(tercet_shell_set_offsets(basis, basis, triples, 2, offsets));
  REQUIRE(offsets[0] == 0 && offsets[1] == 9 && offsets[2] == 10);
  OK(tercet_shell_sets(basis, basis, triples, 2, out, 10, NULL));
  REQUIRE(near(out[5], tensor[2 * N * N + 3]) && near(out[9], tensor[0]));
  OK(tercet_digest(basis, basis, triples, 2, keep_last, last, NULL));
  REQUIRE(near(last[0], out[8]) && near(last[1], out[9]));
  OK(tercet_shell_sets(basis, basis, NULL, 0, NULL, 0, NULL));

  FAILS(tercet_digest(basis, basis, triples, 2, give_up, &calls, NULL), TERCET_STOPPED, "7");
  REQUIRE(calls == 1);
  REFUSED(tercet_digest(basis, basis, triples, 2, NULL, NULL, NULL), "consume must not be NULL");
  REFUSED(tercet_shell_sets(basis, basis, beyond, 1, out, 1, NULL), "out of range");
  REFUSED(tercet_shell_sets(basis, basis, triples, -1, out, 1, NULL), "not a possible size");
  REFUSED(tercet_shell_sets(basis, basis, triples, INT64_MAX, out, 1, NULL), "not a possible size");
}

static void check_shell_set_engine(void) {
  const int64_t triples[] = {1, 0, 1, 0, 0, 0}, beyond[] = {0, 0, 2};
  double out[11] = {0};
  int64_t size = -1;
  tercet_shell_set_engine *engine, *refused;

  OK(tercet_shell_set_engine_create(basis, basis, 0, &engine));
  out[10] = 7;
  OK(tercet_shell_set_engine_compute(engine, triples, 2, out, 11, &size));
  REQUIRE(size == 10 && out[10] == 7);
  REQUIRE(near(out[5], tensor[2 * N * N + 3]) && near(out[9], tensor[0]));
  REFUSED(tercet_shell_set_engine_compute(engine, triples, 2, out, 9, &size), "at least 10");
  REFUSED(tercet_shell_set_engine_compute(engine, beyond, 1, out, 11, &size), "out of range");
  REFUSED(tercet_shell_set_engine_compute(engine, triples, -1, out, 11, &size), "possible size");
  REFUSED(tercet_shell_set_engine_compute(engine, triples, 2, NULL, 11, &size), "out must not");
  REFUSED(tercet_shell_set_engine_compute(NULL, triples, 2, out, 11, &size), "engine must not");
  OK(tercet_shell_set_engine_compute(engine, NULL, 0, NULL, 0, &size));
  REQUIRE(size == 0);
  OK(tercet_shell_set_engine_compute(engine, triples + 3, 1, out, 1, NULL));
  REQUIRE(near(out[0], tensor[0]));

  refused = engine;
  REFUSED(tercet_shell_set_engine_create(basis, basis, 1e20, &refused), "omega");
  REQUIRE(refused == NULL);
  REFUSED(tercet_shell_set_engine_create(basis, NULL, 0, &refused), "aux must not");
  tercet_shell_set_engine_free(engine);
  tercet_shell_set_engine_free(NULL);
}

typedef struct {
  double density[N * N], j[N * N];
  int solve_status;
} Matrices;

static int64_t place(const tercet_tile* tile, int64_t k) {
  const int64_t* offsets = tercet_basis_offsets(basis);
  const int64_t width = offsets[tile->columns.last] - offsets[tile->columns.first];
  return (offsets[tile->rows.first] + k / width) * N + offsets[tile->columns.first] + k % width;
}

static int fill(void* user, const tercet_tile* tile, double* values, int64_t size) {
  for (int64_t k = 0; k < size; ++k) values[k] = ((Matrices*)user)->density[place(tile, k)];
  return 0;
}

static int halve(void* user, double* v, int64_t size) {
  for (int64_t k = 0; k < size; ++k) v[k] /= 2;
  return ((Matrices*)user)->solve_status;
}

static int store(void* user, const tercet_tile* tile, const double* values, int64_t size) {
  for (int64_t k = 0; k < size; ++k) ((Matrices*)user)->j[place(tile, k)] += values[k];
  return 0;
}

static void check_coulomb(void) {
  const int64_t boundaries[] = {0, 1, 2};
  Matrices matrices = {{0}, {0}, 0};
  tercet_coulomb_callbacks callbacks = {fill, halve, store, &matrices};
  double v[N] = {0}, j[N * N] = {0}, out[N * N];
  tercet_coulomb* coulomb;
  tercet_basis* brief;

  for (int k = 0; k < N * N; ++k) matrices.density[k] = sin(k + 1);
  for (int k = 0; k < SIZE; ++k) v[k % N] += tensor[k] * matrices.density[k / N];
  for (int k = 0; k < SIZE; ++k) j[k / N] += tensor[k] * v[k % N];

  OK(tercet_basis_create(shells, 2, 0, TERCET_PYSCF, &brief));
  OK(tercet_coulomb_create(brief, brief, 0, 1, NULL, &coulomb));
  tercet_basis_free(brief);
  OK(tercet_coulomb_project(coulomb, matrices.density, N * N, out, N));
  for (int k = 0; k < N; ++k) REQUIRE(near(out[k], v[k]));
  OK(tercet_coulomb_potential(coulomb, v, N, out, N * N));
  OK(tercet_coulomb_build(coulomb, boundaries, 3, &callbacks));
  for (int k = 0; k < N * N; ++k) REQUIRE(near(out[k], j[k]) && near(matrices.j[k], j[k] / 2));

  matrices.solve_status = -3;
  FAILS(tercet_coulomb_build(coulomb, boundaries, 3, &callbacks), TERCET_STOPPED, "solve");
  REFUSED(tercet_coulomb_build(coulomb, boundaries, 2, &callbacks), "boundaries");
  callbacks.density = NULL;
  REFUSED(tercet_coulomb_build(coulomb, boundaries, 3, &callbacks), "must not be NULL");
  REFUSED(tercet_coulomb_project(coulomb, matrices.density, N, out, N), "densities");
  tercet_coulomb_free(coulomb);
  REFUSED(tercet_coulomb_create(basis, basis, 2, 2, NULL, &coulomb), "");
  REQUIRE(coulomb == NULL);
}

/* The fitted Coulomb energy of a fixed density, and on request its gradient. Both arrays have the
 * centres of the orbital shells, and then those of the auxiliary ones. */
static double fitted_energy(const double centers[12], double gradient[12]) {
  double density[N * N], metric[N * N], weights[N * N], v[N], c[N], part[6], energy = 0;
  tercet_basis* bases[2];
  tercet_coulomb* coulomb;

  for (int b = 0; b < 2; ++b) {
    tercet_shell moved[2] = {shells[0], shells[1]};
    for (int k = 0; k < 6; ++k) moved[k / 3].center[k % 3] = centers[6 * b + k];
    OK(tercet_basis_create(moved, 2, 0, TERCET_PYSCF, &bases[b]));
  }
  for (int k = 0; k < N * N; ++k) density[k] = sin(k + 1);
  OK(tercet_coulomb_create(bases[0], bases[1], 0, 1, NULL, &coulomb));
  OK(tercet_coulomb_project(coulomb, density, N * N, v, N));
  OK(tercet_eri2(bases[1], metric, N * N, NULL));
  memset(c, 0, sizeof c);
  for (int step = 0; step < 200 * N; ++step) { /* Gauss-Seidel */
    double residual = v[step % N];
    for (int k = 0; k < N; ++k) residual -= metric[step % N * N + k] * c[k];
    c[step % N] += residual / metric[step % N * (N + 1)];
  }
  for (int k = 0; k < N; ++k) energy += v[k] * c[k] / 2;

  if (gradient) {
    const tercet_range s = {0, 1}, p = {1, 2}, beyond = {1, 3};
    double by_rows[12];
    for (int k = 0; k < N * N; ++k) weights[k] = -c[k / N] * c[k % N] / 2;
    OK(tercet_coulomb_gradient(coulomb, density, N * N, c, N, gradient, 6, gradient + 6, 6));
    OK(tercet_eri2_gradient(bases[1], NULL, weights, N * N, part, 6, NULL));
    OK(tercet_eri2_gradient(bases[1], &s, weights, N, by_rows, 6, NULL));
    OK(tercet_eri2_gradient(bases[1], &p, weights + N, 3 * N, by_rows + 6, 6, NULL));
    for (int k = 0; k < 6; ++k) {
      REQUIRE(fabs(part[k]) > 1e-4 && near(part[k], by_rows[k] + by_rows[6 + k]));
      gradient[6 + k] += part[k];
    }
    REFUSED(tercet_coulomb_gradient(NULL, density, N * N, c, N, part, 6, by_rows, 6), "NULL");
    REFUSED(tercet_coulomb_gradient(coulomb, density, N * N, c, N, part, 6, NULL, 6),
            "aux_gradient");
    REFUSED(tercet_coulomb_gradient(coulomb, density, N * N, c, N, part, 5, by_rows, 6),
            "6 elements");
    REFUSED(tercet_coulomb_gradient(coulomb, density, N * N, c, N, part, 6, part, 6), "overlaps");
    REFUSED(tercet_eri2_gradient(bases[1], &beyond, weights, N, part, 6, NULL), "out of range");
    REFUSED(tercet_eri2_gradient(bases[1], NULL, weights, N, part, 6, NULL), "16 elements");
    weights[3] = NAN;
    REFUSED(tercet_eri2_gradient(bases[1], NULL, weights, N * N, part, 6, NULL), "finite");
  }
  tercet_coulomb_free(coulomb);
  tercet_basis_free(bases[0]);
  tercet_basis_free(bases[1]);
  return energy;
}

static void check_gradient(void) {
  double centers[12] = {0, 0, 0, 0.3, 0.5, 0.9, 0.1, -0.2, 0.3, 0.7, 0.6, 1.2}, gradient[12];
  fitted_energy(centers, gradient);
  for (int k = 0; k < 12; ++k) {
    const double step = 1e-5, at = centers[k];
    double slope = 0;
    for (int sign = -1; sign <= 1; sign += 2) {
      centers[k] = at + sign * step;
      slope += sign * fitted_energy(centers, NULL) / (2 * step);
    }
    centers[k] = at;
    REQUIRE(fabs(slope) > 1e-4 && fabs(gradient[k] - slope) < 1e-8);
  }
}

static void check_refused_bases(void) {
  const int atm[6] = {1, 0};
  int bas[8] = {0, 0, 1, 1, 0, 3, 4, 0};
  double env[5] = {0, 0, 0, 1, 1};
  tercet_shell shell = shells[0];
  tercet_basis* other = basis;

  REFUSED(tercet_basis_create(&shell, 1, 0, 4, &other), "not a convention");
  REQUIRE(other == NULL);
  REFUSED(tercet_basis_create(&shell, 0, 0, TERCET_PYSCF, &other), "at least one shell");
  REFUSED(tercet_basis_create(&shell, 1, 0, TERCET_PYSCF, NULL), "must not be NULL");
  shell.l = 9;
  REFUSED(tercet_basis_create(&shell, 1, 0, TERCET_PYSCF, &other), "l = 9");
  shell.exponents = NULL;
  REFUSED(tercet_basis_create(&shell, 1, 0, TERCET_PYSCF, &other), "shell 0: exponents");

  REFUSED(tercet_basis_from_libcint(atm, 1, bas, 1, env, 4, 0, &other), "PTR_COEFF points outside");
  REFUSED(tercet_basis_from_libcint(atm, 0, bas, 1, env, 5, 0, &other), "not an atom");
  env[3] = -1;
  REFUSED(tercet_basis_from_libcint(atm, 1, bas, 1, env, 5, 0, &other), "exponent -1");
  bas[1] = INT32_MAX;
  REFUSED(tercet_basis_from_libcint(atm, 1, bas, 1, env, 5, 0, &other), "l = 2147483647");
  bas[2] = -1;
  REFUSED(tercet_basis_from_libcint(atm, 1, bas, 1, env, 5, 0, &other), "must be positive");
}

static void check_refused_calls(void) {
  tercet_options options = tercet_default_options();
  double out[SIZE];

  REFUSED(tercet_eri3(NULL, basis, NULL, out, SIZE, NULL), "basis must not be NULL");
  REFUSED(tercet_eri3(basis, basis, NULL, NULL, SIZE, NULL), "out must not be NULL");
  REFUSED(tercet_eri3(basis, basis, NULL, out, SIZE - 1, NULL), "64 elements");
  options.device = "abacus";
  REFUSED(tercet_eri3(basis, basis, NULL, out, SIZE, &options), "abacus");
  options.device = "cuda:999";
  FAILS(tercet_eri3(basis, basis, NULL, out, SIZE, &options), TERCET_DEVICE_ERROR, "");
  options = tercet_default_options();
  options.threshold = -2;
  REFUSED(tercet_eri3(basis, basis, NULL, out, SIZE, &options), "threshold");
}

int main(void) {
  tercet_info info;
  REQUIRE(strcmp(tercet_last_error(), "") == 0);
  OK(tercet_get_info(&info));
  OK(tercet_basis_create(shells, 2, 0, TERCET_PYSCF, &basis));
  check_tensor();
  check_charges();
  check_convention();
  check_shell_sets();
  check_shell_set_engine();
  check_coulomb();
  check_gradient();
  check_refused_bases();
  check_refused_calls();
  tercet_basis_free(basis);
  tercet_basis_free(NULL);
  puts(info.isa);
  return 0;
}
