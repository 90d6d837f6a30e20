/* Every name of the C interface of release 0.1.0, with its type, value or layout. A program that
 * was built against that release relies on all of it, so nothing here may change. */
#include <stddef.h>
#include <tercet/tercet.h>

/* C99 has no static_assert. */
#define JOIN(a, b) a##b
#define NAMED(line) JOIN(holds_, line)
#define HOLDS(condition) extern char NAMED(__LINE__)[(condition) ? 1 : -1]

HOLDS(TERCET_OK == 0 && TERCET_INPUT_ERROR == 1 && TERCET_DEVICE_ERROR == 2);
HOLDS(TERCET_OUT_OF_MEMORY == 3 && TERCET_STOPPED == 4 && TERCET_INTERNAL_ERROR == 5);
HOLDS(TERCET_PYSCF == 0 && TERCET_CCA == 1 && TERCET_PSI4 == 2 && TERCET_MOLDEN == 3);

typedef const char* text;
typedef const double* doubles;
typedef double point[3];
typedef char chars16[16];
typedef char chars32[32];
typedef void* user_data;
typedef int (*progress_callback)(void*, double);
typedef int (*density_callback)(void*, const tercet_tile*, double*, int64_t);
typedef int (*solve_callback)(void*, double*, int64_t);
typedef int (*coulomb_callback)(void*, const tercet_tile*, const double*, int64_t);
typedef int (*consume_callback)(void*, int64_t, const double*, int64_t);

/* clang-format off */
#define FIELDS_options(X, s) \
  X(s, double, omega) X(s, double, threshold) X(s, int, threads) X(s, text, device) \
  X(s, progress_callback, progress) X(s, user_data, user)
#define FIELDS_info(X, s) \
  X(s, chars32, version) X(s, chars16, isa) X(s, int, max_l) X(s, int, max_aux_l) \
  X(s, int, cuda_devices)
#define FIELDS_shell(X, s) \
  X(s, int, l) X(s, int, n_primitives) X(s, int, n_contractions) X(s, point, center) \
  X(s, doubles, exponents) X(s, doubles, coefficients)
#define FIELDS_range(X, s) X(s, int64_t, first) X(s, int64_t, last)
#define FIELDS_block(X, s) \
  X(s, tercet_range, a) X(s, tercet_range, b) X(s, tercet_range, c) X(s, int, packed)
#define FIELDS_tile(X, s) X(s, tercet_range, rows) X(s, tercet_range, columns)
#define FIELDS_coulomb_callbacks(X, s) \
  X(s, density_callback, density) X(s, solve_callback, solve) X(s, coulomb_callback, coulomb) \
  X(s, user_data, user)
/* clang-format on */

/* Pointers to fields of different types cannot be compared. */
#define DECLARE(s, type, name) type name;
#define SAME(s, type, name)                                              \
  &&offsetof(tercet_##s, name) == offsetof(struct released_##s, name) && \
      sizeof(&((tercet_##s*)0)->name == (type*)0)
#define LAYOUT(s)          \
  struct released_##s {    \
    FIELDS_##s(DECLARE, s) \
  };                       \
  HOLDS(sizeof(tercet_##s) == sizeof(struct released_##s) FIELDS_##s(SAME, s))

LAYOUT(options);
LAYOUT(info);
LAYOUT(shell);
LAYOUT(range);
LAYOUT(block);
LAYOUT(tile);
LAYOUT(coulomb_callbacks);

/* Each of these needs both the type and the symbol. */
#define FUNCTION(result, name, ...) result (*volatile released_##name)(__VA_ARGS__) = tercet_##name

typedef const struct tercet_basis* basis;
typedef const struct tercet_coulomb* coulomb;
typedef const tercet_options* options;

FUNCTION(const char*, last_error, void);
FUNCTION(tercet_options, default_options, void);
FUNCTION(int, get_info, tercet_info*);
FUNCTION(int, basis_create, const tercet_shell*, int64_t, int, int, tercet_basis**);
FUNCTION(int, basis_from_libcint, const int*, int, const int*, int, doubles, int64_t, int,
         tercet_basis**);
FUNCTION(void, basis_free, tercet_basis*);
FUNCTION(int64_t, basis_size, basis);
FUNCTION(int64_t, basis_shell_count, basis);
FUNCTION(const int64_t*, basis_offsets, basis);
FUNCTION(int, block_size, basis, basis, const tercet_block*, int64_t*);
FUNCTION(int, eri3, basis, basis, const tercet_block*, double*, int64_t, options);
FUNCTION(int, eri2, basis, double*, int64_t, options);
FUNCTION(int, shell_set_offsets, basis, basis, const int64_t*, int64_t, int64_t*);
FUNCTION(int, shell_sets, basis, basis, const int64_t*, int64_t, double*, int64_t, options);
FUNCTION(int, digest, basis, basis, const int64_t*, int64_t, consume_callback, void*, options);
FUNCTION(int, coulomb_create, basis, basis, int, int, options, tercet_coulomb**);
FUNCTION(void, coulomb_free, tercet_coulomb*);
FUNCTION(int, coulomb_project, coulomb, doubles, int64_t, double*, int64_t);
FUNCTION(int, coulomb_potential, coulomb, doubles, int64_t, double*, int64_t);
FUNCTION(int, coulomb_build, coulomb, const int64_t*, int64_t, const tercet_coulomb_callbacks*);

int main(void) {
  const tercet_options o = released_default_options();
  return !(TERCET_DEFAULT_THRESHOLD == -1.0 && o.omega == 0 && o.threshold == -1.0 &&
           o.threads == 0 && !o.device && !o.progress && !o.user);
}
