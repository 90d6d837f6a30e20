// Every name of the C++ interface of release 0.1.0, under the header that offered it. A program
// that was written against that release relies on all of it, so nothing here may change.
#include <type_traits>

// The type, and the symbol for the linker.
#define JOIN(a, b) a##b
#define NAMED(line) JOIN(released_, line)
#define FUNCTION(name, ...) std::add_pointer_t<__VA_ARGS__> volatile NAMED(__LINE__) = &name
#define METHOD(owner, name, ...) \
  std::type_identity_t<__VA_ARGS__> owner::* volatile NAMED(__LINE__) = &owner::name
#define FIELD(owner, name, ...) static_assert(std::is_same_v<decltype(owner::name), __VA_ARGS__>)
// A call that leaves out every argument with a default.
#define CALL(...) static_assert(sizeof(decltype(__VA_ARGS__)*) > 0)

template <class T>
T given();

// Programs unpack these with structured bindings, so they cannot gain a field.
#define FIELDS(name, ...)                           \
  [[maybe_unused]] void NAMED(__LINE__)(name & s) { \
    auto& [__VA_ARGS__] = s;                        \
    s = name{__VA_ARGS__};                          \
  }

#include <tercet/common.hpp>

using namespace tercet;

static_assert(std::is_same_v<Index, std::int64_t>);
static_assert(std::is_same_v<Progress, std::function<void(double)>>);
static_assert(std::is_base_of_v<std::invalid_argument, InputError>);
static_assert(std::is_base_of_v<std::runtime_error, DeviceError>);
CALL(InputError("text"));
CALL(DeviceError("text"));
struct TERCET_API Exported {};

static_assert(int(Device::Kind::cpu) == 0 && int(Device::Kind::cuda) == 1);
static_assert(Device{}.kind == Device::Kind::cpu && Device{Device::Kind::cuda, 2}.index == 2);
FIELD(Device, index, int);
FUNCTION(Device::parse, Device(std::string_view));

FIELD(Options, omega, double);
FIELD(Options, threshold, std::optional<double>);
FIELD(Options, threads, int);
FIELD(Options, device, Device);
FIELD(Options, progress, Progress);
CALL(Options{.omega = 1, .threshold = 0, .threads = 2, .device = {}, .progress = {}});
CALL(Options{1.0, std::nullopt, 2, Device{}, Progress{}});
FUNCTION(thread_count, int(int));
CALL(thread_count());

#include <tercet/basis.hpp>

using Numbers = std::vector<double>;
using Bases = const Basis&;

FIELD(Shell, l, int);
FIELD(Shell, center, std::array<double, 3>);
FIELD(Shell, exponents, Numbers);
FIELD(Shell, coefficients, Numbers);
FIELD(Shell, normalize, bool);
CALL(Shell{.l = 0, .center = {}, .exponents = {}, .coefficients = {}, .normalize = false});
CALL(Shell{0, {0, 0, 0}, Numbers{}, Numbers{}, false});
static_assert(int(Convention::pyscf) == 0 && int(Convention::cca) == 1 &&
              int(Convention::psi4) == 2 && int(Convention::molden) == 3);
static_assert(std::is_copy_constructible_v<Basis> && std::is_copy_assignable_v<Basis>);
METHOD(Basis, shells, const std::vector<Shell>&() const);
METHOD(Basis, offsets, const std::vector<Index>&() const);
METHOD(Basis, size, Index() const);
METHOD(Basis, cartesian, bool() const);
METHOD(Basis, convention, Convention() const);
METHOD(Basis, data, const core::BasisData&() const);
FIELD(Range, first, Index);
FIELD(Range, last, Index);
static_assert(Range{}.last == 0 && Range{1, 2}.first == 1);
FIELDS(Range, first, last)

#include <tercet/pairs.hpp>

using In = std::span<const double>;
using Out = std::span<double>;
using Pairs = std::span<const Pair>;

FIELD(Pair, a, Index);
FIELD(Pair, b, Index);
static_assert(Pair{1, 2}.a == 1);
FIELDS(Pair, a, b)
FUNCTION(significant_pairs, std::vector<Pair>(Bases, Bases, const Options&));
FUNCTION(eri3_pairs, void(Bases, Bases, Pairs, Range, Out, const Options&));
FUNCTION(eri3_gradient, void(Bases, Bases, Pairs, Range, In, Out, Out, const Options&));
FUNCTION(eri2_gradient, void(Bases, Range, In, Out, const Options&));
CALL(significant_pairs(given<Bases>(), given<Bases>()));
CALL(eri3_pairs(given<Bases>(), given<Bases>(), {}, {}, {}));
CALL(eri3_gradient(given<Bases>(), given<Bases>(), {}, {}, {}, {}, {}));
CALL(eri2_gradient(given<Bases>(), {}, {}, {}));

#include <tercet/integrals.hpp>

using Triples = std::span<const Triple>;
using Names = std::vector<std::string>;

FIELD(Block, a, Range);
FIELD(Block, b, Range);
FIELD(Block, c, Range);
FIELD(Block, packed, bool);
static_assert(!Block{.a = {}, .b = {}, .c = {}}.packed && Block{{}, {}, {}, true}.packed);
FIELD(Triple, a, Index);
FIELD(Triple, b, Index);
FIELD(Triple, c, Index);
static_assert(Triple{1, 2, 3}.a == 1 && Triple{1, 2, 3}.b == 2);
FIELDS(Triple, a, b, c)
static_assert(std::is_same_v<Digest, std::function<void(Index, In)>>);
FIELD(Info, version, std::string);
FIELD(Info, isa, std::string);
FIELD(Info, isas, Names);
FIELD(Info, usable_isas, Names);
FIELD(Info, max_l, int);
FIELD(Info, max_aux_l, int);
FIELD(Info, devices, Names);
FUNCTION(whole_tensor, Block(Bases, Bases, bool));
FUNCTION(block_size, Index(Bases, Bases, const Block&));
FUNCTION(eri3, void(Bases, Bases, const Block&, Out, const Options&));
FUNCTION(eri2, void(Bases, Out, const Options&));
FUNCTION(shell_set_offsets, std::vector<Index>(Bases, Bases, Triples));
FUNCTION(shell_sets, void(Bases, Bases, Triples, Out, const Options&));
FUNCTION(digest, void(Bases, Bases, Triples, const Digest&, const Options&));
FUNCTION(boys, void(int, In, Out));
FUNCTION(info, Info());
CALL(whole_tensor(given<Bases>(), given<Bases>()));
CALL(eri3(given<Bases>(), given<Bases>(), {}, {}));
CALL(eri2(given<Bases>(), {}));
CALL(shell_sets(given<Bases>(), given<Bases>(), {}, {}));
CALL(digest(given<Bases>(), given<Bases>(), {}, {}));

#include <tercet/coulomb.hpp>

using Engine = const CoulombEngine&;

FIELD(Share, part, int);
FIELD(Share, parts, int);
static_assert(Share{}.part == 0 && Share{}.parts == 1 && Share{1, 2}.part == 1);
FIELDS(Share, part, parts)
FIELD(CoulombMemory, kept, Index);
FIELD(CoulombMemory, working, Index);
static_assert(CoulombMemory{1, 2}.kept == 1);
FIELDS(CoulombMemory, kept, working)
FIELD(Tile, rows, Range);
FIELD(Tile, columns, Range);
static_assert(Tile{{1, 2}, {3, 4}}.rows.first == 1);
FIELDS(Tile, rows, columns)
FIELD(CoulombCallbacks, density, std::function<void(const Tile&, Out)>);
FIELD(CoulombCallbacks, solve, std::function<void(Out)>);
FIELD(CoulombCallbacks, coulomb, std::function<void(const Tile&, In)>);
CALL(CoulombCallbacks{.density = {}, .solve = {}, .coulomb = {}});
static_assert(std::is_copy_constructible_v<CoulombEngine> &&
              std::is_copy_assignable_v<CoulombEngine>);
FUNCTION(CoulombEngine::memory, CoulombMemory(Bases, Bases, const Options&, Share));
METHOD(CoulombEngine, project, void(In, Out, const Progress&) const);
METHOD(CoulombEngine, potential, void(In, Out, const Progress&) const);
METHOD(CoulombEngine, gradient, void(In, In, Out, Out, const Progress&) const);
METHOD(CoulombEngine, build,
       void(std::span<const Index>, const CoulombCallbacks&, const Progress&) const);
CALL(CoulombEngine(given<Bases>(), given<Bases>()));
CALL(CoulombEngine::memory(given<Bases>(), given<Bases>()));
CALL(given<Engine>().project({}, {}));
CALL(given<Engine>().potential({}, {}));
CALL(given<Engine>().gradient({}, {}, {}, {}));
CALL(given<Engine>().build({}, {}));

#include <tercet/tercet.hpp>

// The constructors' symbols, and the defaults that are not constant expressions.
int main() {
  const Shell shell{.exponents = {1}, .coefficients = {1}};
  const Basis plain(std::vector{shell}), other({shell}, true, Convention::cca);
  const Options options;
  const CoulombEngine engine(plain, other, options, Share{0, 1});
  return !(shell.l == 0 && shell.normalize && !plain.cartesian() &&
           plain.convention() == Convention::pyscf && !whole_tensor(plain, other).packed &&
           options.omega == 0 && !options.threshold && options.threads == 0 && !options.progress &&
           options.device.kind == Device::Kind::cpu && options.device.index == 0);
}
