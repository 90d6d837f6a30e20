! Interfaces to the part of tercet.h that main.f90 uses. Copy this file, and add to it in kind.
module tercet
  use, intrinsic :: iso_c_binding
  implicit none

  interface
    integer(c_int) function tercet_basis_from_libcint(atm, natm, bas, nbas, env, nenv, &
                                                      cartesian, basis) bind(c)
      import
      integer(c_int), intent(in) :: atm(6, *), bas(8, *)
      real(c_double), intent(in) :: env(*)
      integer(c_int), value :: natm, nbas, cartesian
      integer(c_int64_t), value :: nenv
      type(c_ptr), intent(out) :: basis
    end function

    subroutine tercet_basis_free(basis) bind(c)
      import
      type(c_ptr), value :: basis
    end subroutine

    integer(c_int64_t) function tercet_basis_size(basis) bind(c)
      import
      type(c_ptr), value :: basis
    end function

    integer(c_int) function tercet_eri3(basis, aux, block, out, size, options) bind(c)
      import
      type(c_ptr), value :: basis, aux, block, options
      real(c_double), intent(out) :: out(*)
      integer(c_int64_t), value :: size
    end function

    integer(c_int) function tercet_eri2(aux, out, size, options) bind(c)
      import
      type(c_ptr), value :: aux, options
      real(c_double), intent(out) :: out(*)
      integer(c_int64_t), value :: size
    end function

    integer(c_int) function tercet_eri2_gradient(aux, rows, weights, weights_size, gradient, size, &
                                                 options) bind(c)
      import
      type(c_ptr), value :: aux, rows, options
      real(c_double), intent(in) :: weights(*)
      real(c_double), intent(out) :: gradient(3, *)
      integer(c_int64_t), value :: weights_size, size
    end function

    integer(c_int) function tercet_coulomb_create(basis, aux, part, parts, options, coulomb) bind(c)
      import
      type(c_ptr), value :: basis, aux, options
      integer(c_int), value :: part, parts
      type(c_ptr), intent(out) :: coulomb
    end function

    subroutine tercet_coulomb_free(coulomb) bind(c)
      import
      type(c_ptr), value :: coulomb
    end subroutine

    integer(c_int) function tercet_coulomb_project(coulomb, densities, densities_size, out, size) &
        bind(c)
      import
      type(c_ptr), value :: coulomb
      real(c_double), intent(in) :: densities(*)
      real(c_double), intent(out) :: out(*)
      integer(c_int64_t), value :: densities_size, size
    end function

    integer(c_int) function tercet_coulomb_gradient(coulomb, density, density_size, coefficients, &
                                                    coefficients_size, basis_gradient, basis_size, &
                                                    aux_gradient, aux_size) bind(c)
      import
      type(c_ptr), value :: coulomb
      real(c_double), intent(in) :: density(*), coefficients(*)
      real(c_double), intent(out) :: basis_gradient(3, *), aux_gradient(3, *)
      integer(c_int64_t), value :: density_size, coefficients_size, basis_size, aux_size
    end function

    type(c_ptr) function tercet_last_error() bind(c)
      import
    end function

    integer(c_size_t) function c_length(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  ! Stops the program with the library's message, unless the status is TERCET_OK.
  subroutine check(status)
    integer(c_int), intent(in) :: status
    character(kind=c_char), pointer :: text(:)

    if (status == 0) return
    call c_f_pointer(tercet_last_error(), text, [c_length(tercet_last_error())])
    print *, "tercet: ", text
    error stop 1
  end subroutine

end module
