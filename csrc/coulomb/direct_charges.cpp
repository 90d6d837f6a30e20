// A leaf with the charges around it, in blocks that stay in the cache while its bundles pass.
#include <algorithm>
#include <cmath>

#include "coulomb/direct.hpp"

namespace tercet::coulomb {
namespace {

// What one thread keeps from block to block.
struct alignas(128) Scratch {
  std::vector<int> sites;
  std::vector<Charge> charges;
  std::vector<ChargeGroup> groups;
  core::AlignedArray moments, work;
};

// Gives a group the sphere and the width that hold its charges.
void enclose(ChargeGroup& group, std::span<const Charge> charges) {
  for (int i = 0; i < 3; ++i) {
    const auto [low, high] =
        std::ranges::minmax(charges, {}, [=](const Charge& charge) { return charge.offset[i]; });
    group.offset[i] = (low.offset[i] + high.offset[i]) / 2;
  }
  double squared = 0;
  for (const Charge& charge : charges) {
    squared = std::max(squared, squared_distance(group.offset, charge.offset));
    group.width = std::max(group.width, charge.width);
  }
  group.radius = std::sqrt(squared);
}

class DirectCharges final : public Direct {
 public:
  DirectCharges(const SweepInput& input, const double* moments)
      : sources_(input.sources),
        kernels_(input.kernels),
        pass_(input.pass),
        moments_(moments),
        scratch_(input.threads) {}

  void potential(const LeafJob& leaf) override {
    for_each_block(leaf, [&](std::span<const int> sites, const ChargeBlock& block) {
      for (double* moment = block.moments; const int site : sites) {
        for (int d = 0; d < pass_.n; ++d) *moment++ = moments_[place(site, d)];
      }
      leaf.for_each_bundle(
          [&](const BundleJob& bundle) { kernels_.charge_potential(bundle, block); });
    });
  }

  std::function<void()> project(const LeafJob& leaf, double* moments) override {
    std::vector<int> targets;
    std::vector<double> values;
    for_each_block(leaf, [&](std::span<const int> sites, const ChargeBlock& block) {
      const Index count = std::ssize(sites) * pass_.n;
      std::fill_n(block.moments, count * kernels_.lanes, 0.0);
      leaf.for_each_bundle(
          [&](const BundleJob& bundle) { kernels_.charge_project(bundle, block); });
      targets.insert(targets.end(), sites.begin(), sites.end());
      values.resize(values.size() + count);
      kernels_.sum_lanes(block.moments, count, &*(values.end() - count));
    });
    return [this, moments, targets = std::move(targets), values = std::move(values)] {
      for (const double* value = values.data(); const int site : targets) {
        for (int d = 0; d < pass_.n; ++d) moments[place(site, d)] += *value++;
      }
    };
  }

 private:
  Index place(int site, int d) const {
    return d * sources_.words + sources_.sites[site].first_word;
  }

  // Calls visit(the block's sites, the block). Sites with close numbers lie close together.
  template <class Visit>
  void for_each_block(const LeafJob& leaf, Visit visit) {
    Scratch& scratch = scratch_[leaf.worker.index()];
    auto& [sites, charges, groups, moments, work] = scratch;
    moments.reserve(kBlockCharges * pass_.n * kernels_.lanes);
    work.reserve(kernels_.direct_words(leaf.pair_order, 0) * kernels_.lanes);
    const auto flush = [&] {
      if (scratch.sites.empty()) return;
      for (ChargeGroup& group : scratch.groups) {
        enclose(group, std::span(scratch.charges).subspan(group.first, group.last - group.first));
      }
      visit(scratch.sites,
            ChargeBlock{scratch.charges.data(), scratch.groups.data(),
                        static_cast<int>(scratch.groups.size()), pass_.sizes[0],
                        std::log(pass_.allowance), scratch.moments.data(), scratch.work.data()});
      scratch.sites.clear(), scratch.charges.clear(), scratch.groups.clear();
    };
    for (const bool direct : {true, false}) {
      for (const NearSite near : leaf.sites) {
        if (near.direct != direct) continue;
        if (sites.size() == kBlockCharges) flush();
        const int count = static_cast<int>(sites.size());
        if (count == 0 || groups.back().direct != direct ||
            sites.back() / SiteTree::kLeafSites != near.site / SiteTree::kLeafSites) {
          groups.push_back({{}, 0, 0, count, count, direct});
        }
        ++groups.back().last;
        sites.push_back(near.site);
        const Site& site = sources_.sites[near.site];
        Charge& charge = charges.emplace_back(Charge{{}, site.width});
        for (int i = 0; i < 3; ++i) charge.offset[i] = site.center[i] - leaf.box.center[i];
      }
    }
    flush();
  }

  const Sources& sources_;
  const Kernels& kernels_;
  const Pass& pass_;
  const double* const moments_;
  std::vector<Scratch> scratch_;
};

}  // namespace

std::unique_ptr<Direct> direct_charges(const SweepInput& input, const double* moments) {
  return std::make_unique<DirectCharges>(input, moments);
}

}  // namespace tercet::coulomb
