// The C interface: the J builder.
#include "api/c_support.hpp"
#include "tercet/coulomb.hpp"

using namespace tercet;
using namespace tercet::c;

struct tercet_coulomb {
  CoulombEngine engine;
  Progress progress;
};

namespace {

tercet_tile tile_of(const Tile& tile) {
  return {{tile.rows.first, tile.rows.last}, {tile.columns.first, tile.columns.last}};
}

CoulombCallbacks callbacks_of(const tercet_coulomb_callbacks& given) {
  required(given.density, "the density callback");
  required(given.solve, "the solve callback");
  required(given.coulomb, "the coulomb callback");
  CoulombCallbacks callbacks;
  callbacks.density = [given](const Tile& tile, std::span<double> values) {
    const tercet_tile place = tile_of(tile);
    obey(given.density(given.user, &place, values.data(), std::ssize(values)), "density");
  };
  callbacks.solve = [given](std::span<double> v) {
    obey(given.solve(given.user, v.data(), std::ssize(v)), "solve");
  };
  callbacks.coulomb = [given](const Tile& tile, std::span<const double> values) {
    const tercet_tile place = tile_of(tile);
    obey(given.coulomb(given.user, &place, values.data(), std::ssize(values)), "coulomb");
  };
  return callbacks;
}

}  // namespace

int tercet_coulomb_create(const tercet_basis* basis, const tercet_basis* aux, int part, int parts,
                          const tercet_options* options, tercet_coulomb** coulomb) {
  return guarded([&] {
    required(coulomb, "coulomb") = nullptr;
    const Options chosen = options_of(options);
    *coulomb = new tercet_coulomb{
        CoulombEngine(basis_of(basis, "basis"), basis_of(aux, "aux"), chosen, {part, parts}),
        chosen.progress};
  });
}

void tercet_coulomb_free(tercet_coulomb* coulomb) { delete coulomb; }

int tercet_coulomb_project(const tercet_coulomb* coulomb, const double* densities,
                           int64_t densities_size, double* out, int64_t size) {
  return guarded([&] {
    const auto& [engine, progress] = required(coulomb, "coulomb");
    engine.project(array(densities, densities_size, "densities"), array(out, size, "out"),
                   progress);
  });
}

int tercet_coulomb_potential(const tercet_coulomb* coulomb, const double* coefficients,
                             int64_t coefficients_size, double* out, int64_t size) {
  return guarded([&] {
    const auto& [engine, progress] = required(coulomb, "coulomb");
    engine.potential(array(coefficients, coefficients_size, "coefficients"),
                     array(out, size, "out"), progress);
  });
}

int tercet_coulomb_project_on_device(const tercet_coulomb* coulomb, const double* densities,
                                     int64_t densities_size, double* out, int64_t size,
                                     void* stream) {
  return guarded([&] {
    const auto& [engine, progress] = required(coulomb, "coulomb");
    engine.project_on_device(array(densities, densities_size, "densities"), array(out, size, "out"),
                             stream, progress);
  });
}

int tercet_coulomb_potential_on_device(const tercet_coulomb* coulomb, const double* coefficients,
                                       int64_t coefficients_size, double* out, int64_t size,
                                       void* stream) {
  return guarded([&] {
    const auto& [engine, progress] = required(coulomb, "coulomb");
    engine.potential_on_device(array(coefficients, coefficients_size, "coefficients"),
                               array(out, size, "out"), stream, progress);
  });
}

int tercet_coulomb_gradient(const tercet_coulomb* coulomb, const double* density,
                            int64_t density_size, const double* coefficients,
                            int64_t coefficients_size, double* basis_gradient, int64_t basis_size,
                            double* aux_gradient, int64_t aux_size) {
  return guarded([&] {
    const auto& [engine, progress] = required(coulomb, "coulomb");
    engine.gradient(array(density, density_size, "density"),
                    array(coefficients, coefficients_size, "coefficients"),
                    array(basis_gradient, basis_size, "basis_gradient"),
                    array(aux_gradient, aux_size, "aux_gradient"), progress);
  });
}

int tercet_coulomb_build(const tercet_coulomb* coulomb, const int64_t* boundaries,
                         int64_t n_boundaries, const tercet_coulomb_callbacks* callbacks) {
  return guarded([&] {
    const auto& [engine, progress] = required(coulomb, "coulomb");
    engine.build(array(boundaries, n_boundaries, "boundaries"),
                 callbacks_of(required(callbacks, "callbacks")), progress);
  });
}
