#include "core/algebra/kernels.h"

#include <algorithm>
#include <cstring>

#if defined(__x86_64__) && !defined(IDFA_PORTABLE)
#define IDFA_X86
#include <immintrin.h>
#endif

// GCC does not align Windows' stack for AVX registers, yet saves them there with moves that fault
// at an unaligned address. These assembler macros turn each such move into its unaligned twin.
#if defined(IDFA_X86) && defined(_WIN32) && !defined(__clang__)
#define IDFA_RENAME(from, to) asm(".macro " #from " args:vararg\n" #to " \\args\n.endm")
IDFA_RENAME(vmovapd, vmovupd);
IDFA_RENAME(vmovaps, vmovups);
IDFA_RENAME(vmovdqa, vmovdqu);
IDFA_RENAME(vmovdqa32, vmovdqu32);
IDFA_RENAME(vmovdqa64, vmovdqu64);
#undef IDFA_RENAME
#endif

#define IDFA_UNROLL _Pragma("GCC unroll 8")

// Each namespace defines the same operations. load_first() fills the other lanes with zeros, and
// larger(a, b) is b where either is NaN. Lane i of lane_sums(v) is the sum of the lanes of v[i],
// for i below min(kLanes, kTileHeight).
namespace idfa {
namespace {

namespace portable {
#define IDFA_TARGET
using Vector = double __attribute__((vector_size(16)));
constexpr std::size_t kLanes = 2;
#if defined(__aarch64__) || defined(IDFA_PORTABLE)
constexpr std::size_t kTileHeight = 4;  // ARM has 32 vector registers, where x86 has 16
#else
constexpr std::size_t kTileHeight = 2;
#endif

inline Vector broadcast(double x) { return Vector{x, x}; }
inline Vector load(const double* from) {
  Vector v;
  std::memcpy(&v, from, sizeof v);
  return v;
}
inline Vector load_first(const double* from, std::size_t count) {
  return Vector{from[0], count > 1 ? from[1] : 0.0};
}
inline void store(double* to, Vector v) { std::memcpy(to, &v, sizeof v); }
inline void store_first(double* to, Vector v, std::size_t count) {
  to[0] = v[0];
  if (count > 1) to[1] = v[1];
}
inline Vector multiply_add(Vector a, Vector b, Vector c) { return a * b + c; }
inline Vector larger(Vector a, Vector b) {
  return Vector{a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1]};
}
inline Vector lane_sums(const Vector* v) { return Vector{v[0][0] + v[0][1], v[1][0] + v[1][1]}; }
#include "core/algebra/kernel_loops.h"
#undef IDFA_TARGET
}  // namespace portable

#ifdef IDFA_X86
namespace avx2 {
#define IDFA_TARGET __attribute__((target("avx2,fma")))
using Vector = __m256d;
constexpr std::size_t kLanes = 4;
constexpr std::size_t kTileHeight = 2;

IDFA_TARGET inline __m256i first_lanes(std::size_t count) {
  return _mm256_cmpgt_epi64(_mm256_set1_epi64x(static_cast<long long>(count)),
                            _mm256_set_epi64x(3, 2, 1, 0));
}
IDFA_TARGET inline Vector broadcast(double x) { return _mm256_set1_pd(x); }
IDFA_TARGET inline Vector load(const double* from) { return _mm256_loadu_pd(from); }
IDFA_TARGET inline Vector load_first(const double* from, std::size_t count) {
  return _mm256_maskload_pd(from, first_lanes(count));
}
IDFA_TARGET inline void store(double* to, Vector v) { _mm256_storeu_pd(to, v); }
// This stores by halves, since AMD's processors take dozens of cycles over a masked store.
IDFA_TARGET inline void store_first(double* to, Vector v, std::size_t count) {
  const __m128d low = _mm256_castpd256_pd128(v);
  count == 1 ? _mm_store_sd(to, low) : _mm_storeu_pd(to, low);
  if (count <= 2) return;
  const __m128d high = _mm256_extractf128_pd(v, 1);
  count == 3 ? _mm_store_sd(to + 2, high) : _mm_storeu_pd(to + 2, high);
}
IDFA_TARGET inline Vector multiply_add(Vector a, Vector b, Vector c) {
  return _mm256_fmadd_pd(a, b, c);
}
IDFA_TARGET inline Vector larger(Vector a, Vector b) { return _mm256_max_pd(a, b); }
IDFA_TARGET inline Vector lane_sums(const Vector* v) {
  const Vector pairs = _mm256_hadd_pd(v[0], v[1]);
  return pairs + _mm256_permute2f128_pd(pairs, pairs, 1);
}
#include "core/algebra/kernel_loops.h"
#undef IDFA_TARGET
}  // namespace avx2

namespace avx512 {
#define IDFA_TARGET __attribute__((target("avx512f,fma")))
using Vector = __m512d;
constexpr std::size_t kLanes = 8;
constexpr std::size_t kTileHeight = 4;

inline __mmask8 first_lanes(std::size_t count) { return static_cast<__mmask8>((1U << count) - 1); }
IDFA_TARGET inline Vector broadcast(double x) { return _mm512_set1_pd(x); }
IDFA_TARGET inline Vector load(const double* from) { return _mm512_loadu_pd(from); }
IDFA_TARGET inline Vector load_first(const double* from, std::size_t count) {
  return _mm512_maskz_loadu_pd(first_lanes(count), from);
}
IDFA_TARGET inline void store(double* to, Vector v) { _mm512_storeu_pd(to, v); }
IDFA_TARGET inline void store_first(double* to, Vector v, std::size_t count) {
  _mm512_mask_storeu_pd(to, first_lanes(count), v);
}
IDFA_TARGET inline Vector multiply_add(Vector a, Vector b, Vector c) {
  return _mm512_fmadd_pd(a, b, c);
}
IDFA_TARGET inline Vector larger(Vector a, Vector b) { return _mm512_maskz_max_pd(0xFF, a, b); }
// Returns the sums of adjacent pairs of lanes: first those of a, then those of b.
IDFA_TARGET inline Vector fold(Vector a, Vector b) {
  return _mm512_permutex2var_pd(a, _mm512_set_epi64(14, 12, 10, 8, 6, 4, 2, 0), b) +
         _mm512_permutex2var_pd(a, _mm512_set_epi64(15, 13, 11, 9, 7, 5, 3, 1), b);
}
IDFA_TARGET inline Vector lane_sums(const Vector* v) {
  const Vector halves = fold(fold(v[0], v[1]), fold(v[2], v[3]));
  return fold(halves, halves);
}
#include "core/algebra/kernel_loops.h"
#undef IDFA_TARGET
}  // namespace avx512
#endif

}  // namespace

std::vector<Kernels> supported_kernels() {
  std::vector<Kernels> sets;
#ifdef IDFA_X86
  __builtin_cpu_init();
  if (__builtin_cpu_supports("fma")) {
    if (__builtin_cpu_supports("avx512f")) sets.push_back(avx512::kernels("avx512"));
    if (__builtin_cpu_supports("avx2")) sets.push_back(avx2::kernels("avx2"));
  }
#endif
  sets.push_back(portable::kernels("portable"));
  return sets;
}

}  // namespace idfa
