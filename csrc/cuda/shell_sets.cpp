// A list of shell-sets on the device: runs of the list in turn, each sorted into classes.
#include <algorithm>
#include <map>

#include "cuda/backend.hpp"
#include "cuda/call.hpp"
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
  Call& call;

  const core::Kets list = core::make_kets(aux, {0, aux.n_shells()}, options.omega);
  const std::vector<Index> owners = component_owners(list);
  const DeviceKets kets{list.kets, call.stream()};
  const Index budget = call.piece_words();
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
  ListWorker(Job& job, Stream& stream) : job_(job), stream_(stream), piece_(job.basis, stream) {}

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
    piece_.upload(job_.call.tables(), job_.kets, Piece::Sets::coupled);
    piece_.launch();
    result_ = stream_.download(piece_.stored(), piece_.stored_words());
    return true;
  }

  void collect() {
    stream_.wait();
    const int* sets = sets_.data();
    for (Index t = first_; t < last_; ++t) {
      const Triple& triple = job_.triples[t];
      const Range kets = job_.kets_of(triple.c);
      for (const ContractedPair& pair : pairs_.at({triple.a, triple.b})) {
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
    std::vector<ContractedPair>& pairs = entry->second;
    if (is_new) {
      fresh_.clear();
      fresh_.add(job_.basis, {triple.a, triple.b}, {});
      for (const ContractedPair& pair : fresh_.pairs) pairs.push_back(piece_.add(fresh_, pair));
    }
    const Range kets = job_.kets_of(triple.c);
    Index words = 0;
    for (const ContractedPair& pair : pairs) {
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
  void unpack(const Triple& triple, const ContractedPair& pair, Range kets, const int* sets,
              double* out) const {
    const Index nb = job_.basis.n_functions(triple.b), nc = job_.aux.n_functions(triple.c);
    const Index* const first_entry = &job_.list.first_entry[job_.aux.offsets[triple.c]];
    const auto &first = job_.basis.components[pair.la], &second = job_.basis.components[pair.lb];
    for (int i = 0; i < pair.na; ++i) {
      for (int j = 0; j < pair.nb; ++j) {
        const Index a = pair.first_a + first[i].position - job_.basis.offsets[triple.a];
        const Index b = pair.first_b + second[j].position - job_.basis.offsets[triple.b];
        for (Index c = 0; c < nc; ++c) {
          double sum = 0;
          for (Index t = first_entry[c]; t < first_entry[c + 1]; ++t) {
            const auto [component, factor] = job_.list.entries[t];
            const Index k = job_.owners[component];
            sum +=
                factor * stored(pair, i, j, sets + (k - kets.first) * pair.n_groups, k, component);
          }
          out[(a * nb + b) * nc + c] = first[i].scale * second[j].scale * sum;
        }
      }
    }
  }

  // One component of each shell and one of ket k, summed over the bra's groups.
  double stored(const ContractedPair& pair, int i, int j, const int* sets, Index k,
                Index component) const {
    const core::Ket& ket = job_.list.kets[k];
    const int c = static_cast<int>(component - ket.first_component);
    double sum = 0;
    for (int g = 0; g < pair.n_groups; ++g) {
      const Placement& place = piece_.placements()[pair.groups[g].first_class + ket.l];
      sum += result_[place.at(sets[g], c, pair.ab(pair.groups[g], i, j))];
    }
    return sum;
  }

  Job& job_;
  Stream& stream_;
  Index first_ = 0, last_ = 0;  // triples
  Piece piece_;
  std::map<std::pair<Index, Index>, std::vector<ContractedPair>> pairs_;  // by shells
  std::vector<int> sets_;  // within their classes: [triple][contracted pair][ket][group]
  ContractedPairs fresh_;
  const double* result_ = nullptr;
};

}  // namespace

void shell_sets(const core::BasisData& basis, const core::BasisData& aux,
                std::span<const Triple> triples, std::span<const Index> offsets,
                std::span<double> out, const Options& options) {
  Call call(options.device.index);
  Job job{basis, aux, triples, offsets, out, options, call};
  call.fork();
  ListWorker one(job, call.side(0)), other(job, call.side(1));
  overlap(one, other);
}

}  // namespace tercet::cuda
