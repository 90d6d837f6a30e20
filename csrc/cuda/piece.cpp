#include "cuda/piece.hpp"

#include <string>

namespace tercet::cuda {
namespace {

struct Momenta {
  explicit Momenta(int cls)
      : la(cls / kKetClasses / kOrbitalClasses),
        lb(cls / kKetClasses % kOrbitalClasses),
        lc(cls % kKetClasses) {}

  std::string name() const {
    const std::string_view letters = "spdfghikl";
    return {'(', letters[la], letters[lb], '|', letters[lc], ')'};
  }

  int la, lb, lc;
};

// Lays lists end to end, and returns where each starts.
template <class T, std::size_t N>
std::array<Index, N> join(const std::array<std::vector<T>, N>& lists, std::vector<T>& all) {
  std::array<Index, N> first{};
  all.clear();
  for (std::size_t i = 0; i < N; ++i) {
    first[i] = std::ssize(all);
    all.insert(all.end(), lists[i].begin(), lists[i].end());
  }
  return first;
}

}  // namespace

void Piece::clear() {
  for (auto& list : bras_) list.clear();
  for (auto& list : couples_) list.clear();
  primitives_.clear();
  bytes_ = 0;
  stream_.recycle();
}

ContractedPair Piece::add(const ContractedPairs& source, ContractedPair pair) {
  for (Group& group : std::span(pair.groups, pair.n_groups)) {
    std::vector<Bra>& list = bras_[group.first_class / kKetClasses];
    Bra& bra = list.emplace_back(source.bras[group.bra]);
    group.bra = static_cast<int>(list.size()) - 1;
    const auto first = source.primitives.begin() + bra.first_primitive;
    bra.first_primitive = static_cast<int>(primitives_.size());
    primitives_.insert(primitives_.end(), first, first + bra.n_primitives);
    bytes_ += sizeof(Bra) + bra.n_primitives * sizeof(BraPrimitive);
  }
  return pair;
}

int Piece::couple(const Group& group, int lc, int ket) {
  std::vector<Couple>& list = couples_[group.first_class + lc];
  list.push_back({group.bra, ket});
  bytes_ += sizeof(Couple);
  return static_cast<int>(list.size()) - 1;
}

void Piece::upload(const Tables& tables, const DeviceKets& kets, Sets sets) {
  const auto first_bra = join(bras_, all_bras_);
  const auto first_couple = join(couples_, all_couples_);
  const Bra* const bras = stream_.upload(all_bras_);
  const Couple* const couples = stream_.upload(all_couples_);
  const BraPrimitive* const primitives = stream_.upload(primitives_);

  launches_.clear();
  placements_.assign((basis_.max_l * (kOrbitalClasses + 1) + 1) * kKetClasses, {});
  stored_words_ = 0;
  for (int cls = 0; cls < std::ssize(placements_); ++cls) {
    const int bra = cls / kKetClasses;
    const auto [la, lb, lc] = Momenta(cls);
    const bool coupled = sets == Sets::coupled;
    const int n_sets =
        static_cast<int>(coupled ? couples_[cls].size() : bras_[bra].size() * kets.count(lc));
    if (n_sets == 0) continue;
    const StoreKernel kernel = store_kernel(la, lb, lc);
    if (!kernel.launch) {
      throw DeviceError("this build has no CUDA kernel for class " + Momenta(cls).name());
    }
    const int n_ab = static_cast<int>(basis_.components[la].size() * basis_.components[lb].size());
    const int n_elements = n_ab * (2 * lc + 1);
    placements_[cls] = {stored_words_, coalesced(kernel.team, n_sets, n_elements), n_ab,
                        kets.count(lc)};
    stored_words_ += Index{n_sets} * n_elements;
    const Batch batch{.tables = tables,
                      .bras = bras + first_bra[bra],
                      .bra_primitives = primitives,
                      .kets = kets.arrays(lc),
                      .couples = coupled ? couples + first_couple[cls] : nullptr,
                      .n_kets = kets.count(lc),
                      .n_sets = n_sets,
                      .cartesian = basis_.cartesian};
    launches_.push_back({cls, kernel, batch});
  }
  stored_ = stream_.take<double>(stored_words_);
}

void Piece::launch() const {
  for (const auto& [cls, kernel, batch] : launches_) {
    const Placement& place = placements_[cls];
    check(kernel.launch(batch, stored_ + place.first, place.strides, stream_),
          "launching the CUDA kernel of " + Momenta(cls).name());
  }
}

}  // namespace tercet::cuda
