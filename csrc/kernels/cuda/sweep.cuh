// The frames of the J-engine's kernels. A class gives them what one pair does with one primitive.
#pragma once

#include "cuda/lanes.cuh"
#include "cuda/seeds.cuh"

namespace tercet::cuda {

using formulas::HermiteSeeds;

// One primitive, as a leaf meets it.
struct Source {
  const SweepPrimitive& primitive;
  double offset[3];  // the centre of the leaf, less that of the site
  double site_width;
  bool direct;
};

// Calls visit(source, the site) for the primitives of the part's l.
template <class Visit>
TERCET_DEVICE void for_each_source(const SweepPart& part, const Meeting& meeting, Visit visit) {
  const SweepSite& site = part.sites[meeting.site];
  const double* const center = part.leaves[meeting.leaf].center;
  const int* const range = part.first_primitive + site.kind * (tables::kMaxAuxL + 1) + part.l;
#pragma unroll 1
  for (int p = range[0]; p < range[1]; ++p) {
    visit(
        Source{part.primitives[p],
               {center[0] - site.center[0], center[1] - site.center[1], center[2] - site.center[2]},
               site.width,
               meeting.direct},
        site);
  }
}

// One pair with one primitive.
struct Encounter {
  double pc[3];
  Radial at;
  bool matters;
  bool less_point;  // whether the seeds of a point source are to be taken off

  TERCET_DEVICE Encounter(const SweepPart& part, const Pair& pair, const Source& source) {
#pragma unroll
    for (int i = 0; i < 3; ++i) pc[i] = source.offset[i] + pair.offset[i];
    // The site's width may as well go with the pair's.
    at = {formulas::total_width(pair.inverse_gamma, source.site_width),
          pc[0] * pc[0] + pc[1] * pc[1] + pc[2] * pc[2]};
    const SweepPrimitive& primitive = source.primitive;
    const int order = part.bra_l + part.l + 2 * primitive.derivative;
    matters =
        source.direct || action_of({1, primitive.width}, part.tables.boys_orders[order], at).near;
    less_point = !source.direct && primitive.derivative == 0;
  }

  // Calls visit(m, g_(l+m) of a point source) for m from 0 to `last`.
  template <class Visit>
  TERCET_DEVICE void for_point_seeds(const Tables& tables, int l, int last, Visit visit) const {
    const double rho = 1 / formulas::point_width(at.pc_squared);
    double scale = lowest_scale<HermiteSeeds>(1, rho, l);
#pragma unroll
    for (int m = 0; m <= last; ++m, scale *= HermiteSeeds::per_m(rho, at.inverse_gamma)) {
      visit(m, scale * tables.boys_orders[l + m].asymptote);
    }
  }
};

// Calls visit(encounter, the source, its moments) for all that matters to a bundle.
template <class Visit>
TERCET_DEVICE void for_bundles_sources(const SweepPart& part, const SweepBundle& bundle,
                                       const Pair& pair, int density, Visit visit) {
  const SweepLeaf& leaf = part.leaves[bundle.leaf];
  const double* const moments = part.moments + density * part.moment_words;
#pragma unroll 1
  for (int k = leaf.first_meeting; k < leaf.last_meeting; ++k) {
    for_each_source(part, part.meetings[k], [&](const Source& source, const SweepSite& site) {
      const Encounter encounter(part, pair, source);
      if (!encounter.matters) return;
      visit(encounter, source, moments + site.first_word + source.primitive.word);
    });
  }
}

// Calls visit(encounter, pair) for this lane's pairs in a leaf to which a source matters.
template <class Visit>
TERCET_DEVICE void for_sources_pairs(const SweepPart& part, const SweepLeaf& leaf,
                                     const Source& source, int density, Visit visit) {
#pragma unroll 1
  for (int b = leaf.first_bundle[part.bra_l]; b < leaf.last_bundle[part.bra_l]; ++b) {
    const Pair pair = pair_at(part.pairs, part.bundles[b].index, part.bra_l, density);
    const Encounter encounter(part, pair, source);
    if (encounter.matters) visit(encounter, pair);
  }
}

TERCET_DEVICE void add_over_warp(double& target, double value) {
#pragma unroll
  for (int step = kWarp / 2; step > 0; step /= 2) value += __shfl_xor_sync(~0u, value, step);
  if (lane_index() == 0) target += value;
}

template <class Class>
__global__ void __launch_bounds__(kSweepThreads, 1) project_kernel(const SweepPart part) {
  for_own_tasks(part.n_warps, part.n_meetings, part.pairs.n_densities, [&](int k, int density) {
    const Meeting& meeting = part.meetings[k];
    const SweepLeaf& leaf = part.leaves[meeting.leaf];
    if (leaf.first_bundle[part.bra_l] == leaf.last_bundle[part.bra_l]) return;
    for_each_source(part, meeting, [&](const Source& source, const SweepSite& site) {
      double* const moments = part.moments + meeting.first_word + density * site.words;
      Class::project(part, leaf, source, density, moments + source.primitive.word);
    });
  });
}

template <class Class>
__global__ void __launch_bounds__(kSweepThreads, 1) potential_kernel(const SweepPart part) {
  for_own_tasks(part.n_warps, part.n_bundles, part.pairs.n_densities, [&](int b, int density) {
    const SweepBundle& bundle = part.bundles[b];
    Class::potential(part, bundle, pair_at(part.pairs, bundle.index, part.bra_l, density), density);
  });
}

template <class Class>
SweepKernels kernels_of(int bra_l, int l) {
  return {[](const SweepPart& part, cudaStream_t stream) {
            return launch_warps(project_kernel<Class>, part, stream);
          },
          [](const SweepPart& part, cudaStream_t stream) {
            return launch_warps(potential_kernel<Class>, part, stream);
          },
          Class::work_words(bra_l, l)};
}

// A class of straight-line code, in registers. Each of `Layers` has the graph of some components of
// V, and its transpose. A layer has a loop of its own, so that no value is kept for the next.
template <int BraL, int L, class... Layers>
struct Unrolled {
  static TERCET_HOST_DEVICE constexpr int work_words(int, int) { return 0; }

  static TERCET_DEVICE void project(const SweepPart& part, const SweepLeaf& leaf,
                                    const Source& source, int density, double* moments) {
    constexpr int kMoments = core::ncart(L);
    double c[kMoments] = {};
    (project_layer<Layers>(part, leaf, source, density, c), ...);
#pragma unroll
    for (int i = 0; i < kMoments; ++i) add_over_warp(moments[i], c[i]);
  }

  static TERCET_DEVICE void potential(const SweepPart& part, const SweepBundle& bundle,
                                      const Pair& pair, int density) {
    (potential_layer<Layers>(part, bundle, pair, density), ...);
  }

 private:
  template <class Layer>
  static TERCET_DEVICE void project_layer(const SweepPart& part, const SweepLeaf& leaf,
                                          const Source& source, int density, double* c) {
    for_sources_pairs(part, leaf, source, density,
                      [&](const Encounter& encounter, const Pair& pair) {
                        double g[BraL + 1];
                        radial(part, encounter, source, g);
                        Layer::backward(encounter.pc, g, pair.hermite, c);
                      });
  }

  template <class Layer>
  static TERCET_DEVICE void potential_layer(const SweepPart& part, const SweepBundle& bundle,
                                            const Pair& pair, int density) {
    const auto add_to = [&](auto V) {
      for_bundles_sources(part, bundle, pair, density,
                          [&](const Encounter& encounter, const Source& source, const double* c) {
                            double g[BraL + 1];
                            radial(part, encounter, source, g);
                            Layer::forward(encounter.pc, g, c, V);
                          });
    };
    // Above this L, the registers are all needed for the graph.
    if constexpr (BraL <= 4) {
      double V[core::shell_offset(BraL + 1)];
#pragma unroll
      for (int t = 0; t < core::shell_offset(BraL + 1); ++t) V[t] = pair.hermite[t];
      add_to(V);
#pragma unroll
      for (int t = 0; t < core::shell_offset(BraL + 1); ++t) pair.hermite[t] = V[t];
    } else {
      add_to(pair.hermite);
    }
  }

  static TERCET_DEVICE void radial(const SweepPart& part, const Encounter& encounter,
                                   const Source& source, double (&g)[BraL + 1]) {
    seeds<HermiteSeeds, L>(part.tables, part.kets, source.primitive.ket, 1, encounter.at, g);
    if (!encounter.less_point) return;
    encounter.for_point_seeds(part.tables, L, BraL, [&](int m, double point) { g[m] -= point; });
  }
};

}  // namespace tercet::cuda
