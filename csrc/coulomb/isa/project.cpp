// From the pairs to the sites.
#include "coulomb/isa/direct.hpp"

namespace tercet::cpu::TERCET_ISA::j_engine {

void project(const BundleJob& bundle, const Neighbourhood& sites) { meet<true>(bundle, sites); }

void collect(const Kind& kind, const Primitive* primitives, const Level& level, bool direct,
             double* sums, double* moments) {
  Vec *const near = words(sums), *const far = near + kind.words;
  // What reached a primitive as part of a point multipole reaches the tighter ones too.
  Vec points[cartesian_words(tables::kMaxAuxL)];
  for (int i = 0; i < cartesian_words(kind.top); ++i) points[i] = Vec{};
  for (const Primitive* p = primitives; p != primitives + kind.n_primitives; ++p) {
    if (!direct && p->slot - kind.first_slot[p->l] >= level.count[p->l]) continue;
    Vec* const point = points + cartesian_words(p->l - 1);
    for (int t = 0, word = p->word; t < shell_words(p->l); ++t, ++word) {
      point[t] += far[word];
      moments[word] += sum_of_lanes(p->derivative ? near[word] : near[word] + point[t]);
      near[word] = far[word] = Vec{};
    }
  }
}

}  // namespace tercet::cpu::TERCET_ISA::j_engine
