// An auxiliary basis as sources.
#pragma once

#include "core/kets.hpp"
#include "coulomb/sources.hpp"

namespace tercet::coulomb {

class ShellSources final : public Sources {
 public:
  ShellSources(const core::BasisData& aux, double omega);

  void add_moments(const double* coefficients, double* moments) const override;
  void to_functions(const double* moments, double* out) const override;
  Index first_function(Index shell) const override { return offsets_[shell]; }

 private:
  // One primitive of one ket.
  struct Use {
    Index ket, word;
    int primitive;
    double strength;
  };

  void add_site(const core::Point& center, std::span<const Index> kets);
  void bound_functions(const core::BasisData& aux);

  // Calls visit(word, component, factor) for each entry of the map from components to moments.
  template <class Visit>
  void for_each_entry(Visit visit) const;

  core::Kets kets_;
  std::vector<Index> offsets_;
  std::vector<Use> uses_;
};

// The auxiliary primitives around a point, as `core::Selection::crowding`.
double crowding(const core::BasisData& aux, const core::Point& point);

}  // namespace tercet::coulomb
