// The C interface: charges.
#include "api/c_support.hpp"
#include "tercet/charges.hpp"

using namespace tercet;
using namespace tercet::c;

struct tercet_charges {
  Charges engine;
  Progress progress;
};

int tercet_charges_create(const tercet_basis* basis, const double* positions,
                          const double* exponents, int64_t sites, int part, int parts,
                          const tercet_options* options, tercet_charges** charges) {
  return guarded([&] {
    required(charges, "charges") = nullptr;
    const Options chosen = options_of(options);
    *charges = new tercet_charges{
        Charges(basis_of(basis, "basis"), array(positions, sites, "positions", 3),
                array(exponents, exponents ? sites : 0, "exponents"), chosen, {part, parts}),
        chosen.progress};
  });
}

void tercet_charges_free(tercet_charges* charges) { delete charges; }

int tercet_charges_project(const tercet_charges* charges, const double* densities,
                           int64_t densities_size, double* out, int64_t size) {
  return guarded([&] {
    const auto& [engine, progress] = required(charges, "charges");
    engine.project(array(densities, densities_size, "densities"), array(out, size, "out"),
                   progress);
  });
}

int tercet_charges_potential(const tercet_charges* charges, const double* q, int64_t q_size,
                             double* out, int64_t size) {
  return guarded([&] {
    const auto& [engine, progress] = required(charges, "charges");
    engine.potential(array(q, q_size, "q"), array(out, size, "out"), progress);
  });
}

int tercet_charges_project_on_device(const tercet_charges* charges, const double* densities,
                                     int64_t densities_size, double* out, int64_t size,
                                     void* stream) {
  return guarded([&] {
    const auto& [engine, progress] = required(charges, "charges");
    engine.project_on_device(array(densities, densities_size, "densities"), array(out, size, "out"),
                             stream, progress);
  });
}

int tercet_charges_potential_on_device(const tercet_charges* charges, const double* q,
                                       int64_t q_size, double* out, int64_t size, void* stream) {
  return guarded([&] {
    const auto& [engine, progress] = required(charges, "charges");
    engine.potential_on_device(array(q, q_size, "q"), array(out, size, "out"), stream, progress);
  });
}

int tercet_charges_gradient(const tercet_charges* charges, const double* density,
                            int64_t density_size, const double* q, int64_t q_size,
                            double* basis_gradient, int64_t basis_size, double* site_gradient,
                            int64_t site_size) {
  return guarded([&] {
    const auto& [engine, progress] = required(charges, "charges");
    engine.gradient(array(density, density_size, "density"), array(q, q_size, "q"),
                    array(basis_gradient, basis_size, "basis_gradient"),
                    array(site_gradient, site_size, "site_gradient"), progress);
  });
}
