// A list of shell-sets on the device: runs of the list in turn, each sorted into classes.
#include <algorithm>
#include <map>

#include "cuda/backend.hpp"
#include "cuda/host_tables.hpp"
#include "cuda/piece.hpp"

namespace tercet::cuda {
namespace {

// What the workers share, and how far they have come.
struct Job {
  const core::BasisData &basis, &aux;
  std::span<const Triple> triples;
  std::span<const Index> offsets;
  std::span<double> out;
  const Options& options;
  const Tables& tables;

  const core::Kets list = core::make_kets(aux, {0, aux.n_shells()}, options.omega);
  const std::vector<Index> owners = component_owners(list);
  const DeviceKets kets{list.kets};
  const Index budget = piece_words();
  Index cursor = 0;

  // The kets that an auxiliary shell has become.
  Range kets_of(Index shell) const {
    const auto first_of = [&](Index s) {
      return std::ranges::lower_bound(list.kets, s, {}, &core::Ket::shell) - list.kets.begin();
    };
    return {first_of(shell), first_of(shell + 1)};
  }
};

class ListWorker {
 public:
  explicit ListWorker(Job& job) : job_(job), piece_(job.basis) {}

  bool submit() {
    piece_.clear();
    pairs_.clear();
    sets_.clear();
    first_ = job_.cursor;
    for (Index words = 0;
         job_.cursor < std::ssize(job_.triples) && words + piece_.words() <= job_.budget / 2;) {
      words += add(job_.triples[job_.cursor++]);
    }
    last_ = job_.cursor;
    if (first_ == last_) return false;
    piece_.store(job_.tables, job_.kets, Piece::Sets::coupled, stream_);
    result_.start(piece_.stored(), piece_.stored_words(), stream_);
    return true;
  }

  void collect() {
    stream_.wait();
    const int* sets = sets_.data();
    for (Index t = first_; t < last_; ++t) {
      const Triple& triple = job_.triples[t];
      const Range kets = job_.kets_of(triple.c);
      for (const PlacedPair& pair : pairs_.at({triple.a, triple.b})) {
        unpack(triple, pair, kets, sets, job_.out.data() + job_.offsets[t]);
        sets += (kets.last - kets.first) * pair.n_groups;
      }
    }
    if (job_.options.progress) job_.options.progress(1.0 * last_ / job_.triples.size());
  }

 private:
  // Returns the words that its shell-sets take.
  Index add(const Triple& triple) {
    const auto [entry, is_new] = pairs_.try_emplace({triple.a, triple.b});
    std::vector<PlacedPair>& pairs = entry->second;
    if (is_new) {
      for_contracted_pairs(job_.basis, triple.a, triple.b, {},
                           [&](const ContractedPair& pair) { pairs.push_back(piece_.add(pair)); });
    }
    const Range kets = job_.kets_of(triple.c);
    Index words = 0;
    for (const PlacedPair& pair : pairs) {
      for (Index k = kets.first; k < kets.last; ++k) {
        for (int g = 0; g < pair.n_groups; ++g) {
          sets_.push_back(piece_.couple(pair.groups[g], job_.list.kets[k].l, job_.kets.place(k)));
        }
      }
      words += std::max(1, pair.n_groups) * pair.size() * job_.aux.n_functions(triple.c);
    }
    return words;
  }

  // `sets` is [ket][group].
  void unpack(const Triple& triple, const PlacedPair& pair, Range kets, const int* sets,
              double* out) const {
    const Index nb = job_.basis.n_functions(triple.b), nc = job_.aux.n_functions(triple.c);
    const Index* const first_entry = &job_.list.first_entry[job_.aux.offsets[triple.c]];
    for (int i = 0; i < std::ssize(pair.a); ++i) {
      for (int j = 0; j < std::ssize(pair.b); ++j) {
        const Row row = pair.row(i, j);
        const Index a = pair.first_a + pair.a[i].position - job_.basis.offsets[triple.a];
        const Index b = pair.first_b + pair.b[j].position - job_.basis.offsets[triple.b];
        for (Index c = 0; c < nc; ++c) {
          double sum = 0;
          for (Index t = first_entry[c]; t < first_entry[c + 1]; ++t) {
            const auto [component, factor] = job_.list.entries[t];
            const Index k = job_.owners[component];
            sum += factor * stored(row, sets + (k - kets.first) * row.n_parts, k, component);
          }
          out[(a * nb + b) * nc + c] = row.scale * sum;
        }
      }
    }
  }

  // One row and one component of ket k, summed over the bra's groups.
  double stored(const Row& row, const int* sets, Index k, Index component) const {
    const core::Ket& ket = job_.list.kets[k];
    const int c = static_cast<int>(component - ket.first_component);
    double sum = 0;
    for (int p = 0; p < row.n_parts; ++p) {
      const Placement& place = piece_.placements()[row.parts[p].first_class + ket.l];
      sum += result_.data()[place.at(sets[p], c, row.parts[p].ab)];
    }
    return sum;
  }

  Job& job_;
  Index first_ = 0, last_ = 0;  // triples
  Piece piece_;
  std::map<std::pair<Index, Index>, std::vector<PlacedPair>> pairs_;  // by shells
  std::vector<int> sets_;  // within their classes: [triple][contracted pair][ket][group]
  Download result_;
  Stream stream_;
};

}  // namespace

void shell_sets(const core::BasisData& basis, const core::BasisData& aux,
                std::span<const Triple> triples, std::span<const Index> offsets,
                std::span<double> out, const Options& options) {
  const DeviceScope device(options.device.index);
  Resident resident;
  const Tables tables = upload_tables(resident);
  Job job{basis, aux, triples, offsets, out, options, tables};
  ListWorker one(job), other(job);
  overlap(one, other);
}

}  // namespace tercet::cuda
