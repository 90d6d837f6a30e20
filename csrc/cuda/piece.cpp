#include "cuda/piece.hpp"

#include <string>

#include "cuda/kernels.hpp"

namespace tercet::cuda {
namespace {

constexpr int kOrbitalClasses = tables::kMaxL + 1;

std::string class_name(int la, int lb, int lc) {
  const std::string_view letters = "spdfghikl";
  return {'(', letters[la], letters[lb], '|', letters[lc], ')'};
}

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

void for_contracted_pairs(const core::BasisData& basis, Index a, Index b,
                          const core::Screen& screen,
                          const std::function<void(const ContractedPair&)>& visit) {
  std::vector<core::PrimitivePair> primitives;
  for (Index s = basis.first_segment[a]; s < basis.first_segment[a + 1]; ++s) {
    for (Index t = basis.first_segment[b]; t < basis.first_segment[b + 1]; ++t) {
      const core::Segment &first = basis.segments[s], &second = basis.segments[t];
      core::primitive_pairs(first, second, screen, primitives);
      for (int i = 0; i < first.n_contractions(); ++i) {
        for (int j = 0; j < second.n_contractions(); ++j) {
          visit({&first, &second, i, j, primitives});
        }
      }
    }
  }
}

Row PlacedPair::row(int i, int j) const {
  Row row{a[i].scale * b[j].scale, n_groups, {}};
  for (int g = 0; g < n_groups; ++g) {
    const Index ab = groups[g].swapped ? j * std::ssize(a) + i : i * std::ssize(b) + j;
    row.parts[g] = {groups[g].first_class, groups[g].bra, static_cast<int>(ab)};
  }
  return row;
}

void Piece::clear() {
  for (auto& list : bras_) list.clear();
  for (auto& list : couples_) list.clear();
  primitives_.clear();
  bytes_ = 0;
}

PlacedPair Piece::add(const ContractedPair& pair) {
  const core::Segment &a = *pair.a, &b = *pair.b;
  PlacedPair placed{a.functions[pair.i], b.functions[pair.j], basis_.components[a.l],
                    basis_.components[b.l]};
  for (const core::Origin origin : core::kOrigins) {
    const core::OrientedBra bra(a, b, origin);
    const auto& [swapped, first, second, ab] = bra;
    const int start = static_cast<int>(primitives_.size());
    for (const core::PrimitivePair& p : pair.primitives) {
      const double coefficients = a.coefficients[pair.i * a.n_primitives() + p.i] *
                                  b.coefficients[pair.j * b.n_primitives() + p.j];
      if (p.origin != origin || coefficients == 0) continue;
      // From the first centre even for the midpoint, to which the kernels move it.
      const auto [pa, inverse] = bra.geometry(p.i, p.j);
      primitives_.push_back({{pa[0], pa[1], pa[2]}, inverse / 2, p.weight * coefficients});
    }
    const int count = static_cast<int>(primitives_.size()) - start;
    if (count == 0) continue;
    const int bra_class = first.l * kOrbitalClasses + second.l;
    std::vector<Bra>& list = bras_[bra_class];
    placed.groups[placed.n_groups++] = {bra_class * kKetClasses, static_cast<int>(list.size()),
                                        swapped};
    list.push_back({{first.center[0], first.center[1], first.center[2]},
                    {ab[0], ab[1], ab[2]},
                    start,
                    count,
                    origin == core::Origin::midpoint});
    bytes_ += sizeof(Bra) + count * sizeof(BraPrimitive);
  }
  return placed;
}

int Piece::couple(const Group& group, int lc, int ket) {
  std::vector<Couple>& list = couples_[group.first_class + lc];
  list.push_back({group.bra, ket});
  bytes_ += sizeof(Couple);
  return static_cast<int>(list.size()) - 1;
}

void Piece::store(const Tables& tables, const DeviceKets& kets, Sets sets, const Stream& stream) {
  const auto first_bra = join(bras_, all_bras_);
  const auto first_couple = join(couples_, all_couples_);
  const Bra* const bras = device_bras_.upload(all_bras_, stream);
  const Couple* const couples = device_couples_.upload(all_couples_, stream);
  const BraPrimitive* const primitives = device_primitives_.upload(primitives_, stream);

  struct Launch {
    StoreKernel kernel;
    Batch batch;
    Placement placement;
    std::string name;
  };
  std::vector<Launch> launches;
  placements_.assign(couples_.size(), {});
  stored_words_ = 0;
  for (int cls = 0; cls < std::ssize(couples_); ++cls) {
    const int bra = cls / kKetClasses, lc = cls % kKetClasses;
    const int la = bra / kOrbitalClasses, lb = bra % kOrbitalClasses;
    const bool coupled = sets == Sets::coupled;
    const int n_sets =
        static_cast<int>(coupled ? couples_[cls].size() : bras_[bra].size() * kets.count(lc));
    if (n_sets == 0) continue;
    const StoreKernel kernel = store_kernel(la, lb, lc);
    if (!kernel.launch) {
      throw DeviceError("this build has no CUDA kernel for class " + class_name(la, lb, lc));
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
    launches.push_back({kernel, batch, placements_[cls], class_name(la, lb, lc)});
  }

  device_placements_.upload(placements_, stream);
  double* const out = stored_.reserve(stored_words_);
  for (const auto& [kernel, batch, placement, name] : launches) {
    check(kernel.launch(batch, out + placement.first, placement.strides, stream),
          "launching the CUDA kernel of " + name);
  }
}

}  // namespace tercet::cuda
