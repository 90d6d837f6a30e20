// Tercet is loaded at run time, so that the driver times whichever build Python is using.
#include "calls.hpp"

#include <dlfcn.h>
#include <tercet/tercet.h>

namespace {

#define TERCET_FUNCTION(name) const auto name = reinterpret_cast<decltype(&::name)>(find(#name))

std::vector<tercet_shell> shells_of(std::initializer_list<const std::vector<GivenShell>*> lists) {
  std::vector<tercet_shell> shells;
  for (const std::vector<GivenShell>* list : lists) {
    for (const auto& [l, center, exponents, coefficients] : *list) {
      const int length = static_cast<int>(exponents.size());
      shells.push_back(
          {l, length, 1, {center[0], center[1], center[2]}, exponents.data(), coefficients.data()});
    }
  }
  return shells;
}

}  // namespace

void time_calls(const Request& request, const char* path, int sets_in_call) {
  if (sets_in_call < 1) throw std::runtime_error("a call needs at least one shell-set");
  void* const library = dlopen(path, RTLD_NOW);
  if (!library) throw std::runtime_error(dlerror());
  const auto find = [&](const char* name) {
    if (void* const symbol = dlsym(library, name)) return symbol;
    throw std::runtime_error(dlerror());
  };
  TERCET_FUNCTION(tercet_last_error);
  TERCET_FUNCTION(tercet_basis_create);
  TERCET_FUNCTION(tercet_basis_free);
  TERCET_FUNCTION(tercet_shell_set_engine_create);
  TERCET_FUNCTION(tercet_shell_set_engine_compute);
  TERCET_FUNCTION(tercet_shell_set_engine_free);
  const auto check = [&](int status) {
    if (status != TERCET_OK) throw std::runtime_error(tercet_last_error());
  };

  const auto bras = shells_of({&request.a, &request.b}), kets = shells_of({&request.c});
  const int64_t na = request.a.size(), nb = request.b.size(), nc = request.c.size();
  tercet_basis *basis, *aux;
  tercet_shell_set_engine* engine;
  check(tercet_basis_create(bras.data(), na + nb, 0, TERCET_PYSCF, &basis));
  check(tercet_basis_create(kets.data(), nc, 0, TERCET_PYSCF, &aux));
  check(tercet_shell_set_engine_create(basis, aux, 0, &engine));

  const int64_t words = (2 * bras.front().l + 1) * (2 * bras.back().l + 1) * (2 * kets[0].l + 1);
  std::vector<int64_t> triples(3 * sets_in_call);
  std::vector<double> out(words * sets_in_call);
  const auto all_kets = [&](int64_t pair, auto&& consume) {
    const int64_t a = pair / nb, b = na + pair % nb;
    for (int64_t done = 0; done < nc; done += sets_in_call) {
      const int64_t n = std::min<int64_t>(sets_in_call, nc - done);
      for (int64_t k = 0; k < n; ++k) {
        triples[3 * k] = a;
        triples[3 * k + 1] = b;
        triples[3 * k + 2] = done + k;
      }
      int64_t size = 0;
      check(tercet_shell_set_engine_compute(engine, triples.data(), n, out.data(), out.size(),
                                            &size));
      consume(size);
    }
  };

  std::vector<double> sets;
  for (int64_t pair = 0; pair < na * nb; ++pair) {
    all_kets(pair, [&](int64_t size) { sets.insert(sets.end(), &out[0], &out[0] + size); });
  }
  // The engine has seen these lists of kets, as Libint has had its shell pairs made.
  request.reply([&](int64_t pair) { all_kets(pair, [](int64_t) {}); }, sets);
  tercet_shell_set_engine_free(engine);
  tercet_basis_free(aux);
  tercet_basis_free(basis);
}
