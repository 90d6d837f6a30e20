! H2 from libcint's arrays: the tensor, and the fitted Coulomb energy of a density and its gradient.
! It fails if a result differs from PySCF's.
program hydrogen
  use, intrinsic :: iso_c_binding
  use tercet
  implicit none

  real(c_double), parameter :: one(1) = 1
  integer(c_int) :: atm(6, 2) = 0, bas(8, 12) = 0, nbas = 0, atom
  real(c_double) :: env(100) = 0
  integer(c_int64_t) :: nenv = 20, nao, naux  ! libcint keeps the first 20 numbers for itself
  type(c_ptr) :: basis, aux, coulomb
  real(c_double), allocatable :: tensor(:, :, :), density(:, :), v(:), metric(:, :), c(:)
  real(c_double), allocatable :: weights(:, :)
  real(c_double) :: by_basis(3, 4), by_aux(3, 8), by_metric(3, 8), gradient(3, 2)

  do atom = 0, 1
    atm(1:2, atom + 1) = [1, push([0d0, 0d0, 1.4d0 * atom])]
    call add_shell(0, [1.3d0, 0.25d0], [0.4d0, 0.7d0])
    call add_shell(1, [0.8d0], one)
  end do
  do atom = 0, 1
    call add_shell(0, [2.0d0], one)
    call add_shell(0, [0.5d0], one)
    call add_shell(1, [1.1d0], one)
    call add_shell(2, [1.0d0], one)
  end do

  call check(tercet_basis_from_libcint(atm, 2, bas(:, 1:4), 4, env, nenv, 0, basis))
  call check(tercet_basis_from_libcint(atm, 2, bas(:, 5:12), 8, env, nenv, 0, aux))
  nao = tercet_basis_size(basis)
  naux = tercet_basis_size(aux)

  allocate (tensor(naux, nao, nao))  ! C order, read backwards
  call check(tercet_eri3(basis, aux, c_null_ptr, tensor, naux * nao * nao, c_null_ptr))

  allocate (density(nao, nao), v(naux))
  density = 0
  density([1, 5], [1, 5]) = 0.6d0
  call check(tercet_coulomb_create(basis, aux, 0, 1, c_null_ptr, coulomb))
  call check(tercet_coulomb_project(coulomb, density, nao * nao, v, naux))

  allocate (metric(naux, naux))
  call check(tercet_eri2(aux, metric, naux * naux, c_null_ptr))
  c = solved(metric, v)

  ! The gradient of the energy v c / 2 comes shell by shell, and bas has the atom of each shell.
  weights = -spread(c, 1, naux) * spread(c, 2, naux) / 2
  call check(tercet_coulomb_gradient(coulomb, density, nao * nao, c, naux, &
                                     by_basis, size(by_basis, kind=c_int64_t), &
                                     by_aux, size(by_aux, kind=c_int64_t)))
  call check(tercet_eri2_gradient(aux, c_null_ptr, weights, naux * naux, &
                                  by_metric, size(by_metric, kind=c_int64_t), c_null_ptr))
  do atom = 0, 1
    gradient(:, atom + 1) = sum(by_basis, 2, spread(bas(1, 1:4) == atom, 1, 3)) &
                            + sum(by_aux + by_metric, 2, spread(bas(1, 5:12) == atom, 1, 3))
  end do

  call tercet_coulomb_free(coulomb)
  call tercet_basis_free(aux)
  call tercet_basis_free(basis)

  call compare("norm of the tensor", norm2(tensor), 21.000012715114d0)
  call compare("one integral", tensor(1, 5, 1), 1.202906423652d0)
  call compare("norm of the projection", norm2(v), 12.150170832821d0)
  call compare("Coulomb energy", dot_product(v, c) / 2, 1.340642339859d0)
  call compare("its slope, first atom", gradient(3, 1), 0.764082307014d0)
  call compare("its slope, second atom", gradient(3, 2), -0.764082307014d0)

contains

  ! Gauss-Jordan elimination, which keeps LAPACK's dposv out of this example.
  function solved(matrix, right) result(x)
    real(c_double), intent(in) :: matrix(:, :), right(:)
    real(c_double) :: x(size(right)), rows(size(right), size(right) + 1)
    integer :: i, k

    rows = reshape([matrix, right], shape(rows))
    do k = 1, size(x)
      rows(k, :) = rows(k, :) / rows(k, k)
      do i = 1, size(x)
        if (i /= k) rows(i, :) = rows(i, :) - rows(i, k) * rows(k, :)
      end do
    end do
    x = rows(:, size(x) + 1)
  end function

  ! Appends to env, and gives the place counted from 0.
  integer(c_int) function push(values)
    real(c_double), intent(in) :: values(:)

    push = int(nenv, c_int)
    env(nenv + 1:nenv + size(values)) = values
    nenv = nenv + size(values)
  end function

  ! libcint wants the norms of the primitives and of the contraction in the coefficients.
  subroutine add_shell(l, exponents, coefficients)
    integer(c_int), intent(in) :: l
    real(c_double), intent(in) :: exponents(:), coefficients(:)
    real(c_double) :: c(size(exponents)), p, overlap
    integer :: k

    p = l + 1.5d0
    c = coefficients * (2 * exponents)**(p / 2)
    overlap = gamma(p) / 2 * sum([(c(k) * sum(c / (exponents + exponents(k))**p), k=1, size(c))])
    nbas = nbas + 1
    bas(1:4, nbas) = [atom, l, size(c), 1]
    bas(6, nbas) = push(exponents)
    bas(7, nbas) = push(c / sqrt(overlap))
  end subroutine

  subroutine compare(what, value, expected)
    character(*), intent(in) :: what
    real(c_double), intent(in) :: value, expected

    print "(a, t26, f16.12)", what, value
    if (.not. abs(value - expected) < 1d-10) error stop 1
  end subroutine

end program
