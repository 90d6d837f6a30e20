// The C interface: a few shell-sets at a time.
#include "api/c_support.hpp"
#include "tercet/shell_set_engine.hpp"

using namespace tercet;
using namespace tercet::c;

struct tercet_shell_set_engine {
  ShellSetEngine engine;
  std::vector<Triple> triples{};
};

int tercet_shell_set_engine_create(const tercet_basis* basis, const tercet_basis* aux, double omega,
                                   tercet_shell_set_engine** engine) {
  return guarded([&] {
    required(engine, "engine") = nullptr;
    *engine = new tercet_shell_set_engine{{basis_of(basis, "basis"), basis_of(aux, "aux"), omega}};
  });
}

void tercet_shell_set_engine_free(tercet_shell_set_engine* engine) { delete engine; }

int tercet_shell_set_engine_compute(tercet_shell_set_engine* engine, const int64_t* triples,
                                    int64_t n, double* out, int64_t capacity, int64_t* size) {
  return guarded([&] {
    std::vector<Triple>& list = required(engine, "engine").triples;
    read_triples(triples, n, list);
    const Index written = engine->engine.compute(list, array(out, capacity, "out"));
    if (size) *size = written;
  });
}
