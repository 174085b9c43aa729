(** The definitions are neither empty nor all-embracing. Take x(k+1) = p x(k) + d and y = x + n, with |x(0)|, |d|, |n| <= 1
    and 0 <= p <= 1. The log y = 2, 3 has an admissible trajectory, and the log y = 3 has none. *)

From Svo Require Import Witness.

Definition scalar (a l : number) := {| on_state := [[a]]; on_input := []; on_disturbance := [[l]]; offset := [] |}.
Definition leak :=
  {| features := None; dynamics := {| fixed := scalar zero one; slopes := [scalar one zero] |};
     outputs := {| fixed := scalar one zero; slopes := [] |} |}.
Definition any_leak := {| name := "any"; range := [(zero, one)]; earlier := None |}.

Definition tank := {|
  regions := [any_leak]; own_plant := Some leak; sampled_by := None; any_instant := false; constant := true;
  initial := Rows [([one], one); ([neg one], one)];
  disturbance := [(neg one, one)]; noise := [(neg one, one)]; bounds_by_row := false;
  constraints := []; most_outliers := 0; window := 1 |}.

Definition reading (y : Z) :=
  {| input := []; measured := [Some (whole y)]; plant_then := leak; taken_at := zero;
     noise_shifts := []; noise_factors := []; disturbance_factors := [] |}.

(** The witness with x(0) = 1, p = 1 and d = 1. *)
Definition all_ones :=
  {| first_state := [one]; weights := []; values := [[one]]; pushes := [[one]]; left_out := []; sets_in := None;
     early_share := None; witness_slices := 1; witness_unit := 2 ^ 32 |}.

Theorem some_log_fits : exists T, admissible tank [reading 2; reading 3] any_leak T 1.
Proof.
  destruct (witness_sound tank any_leak [reading 2; reading 3] all_ones []) as (T & Fits & _); [now vm_compute|now exists T].
Qed.

Theorem not_every_log_fits T : ~ admissible tank [reading 3] any_leak T 0.
Proof.
  intros [Starts _ _ _ _ _ _ _ Few]; enough (1 <= 0)%nat by lia; apply (Few 0%nat [0%nat]); [easy|now repeat constructor|].
  intros j [<-|[]]; split; [|simpl; lia]; exists (reading 3); split; [easy|]; intro Explains.
  rewrite explains_iff in Explains; specialize (Explains 0%nat _ _ _ eq_refl eq_refl); apply Forall_inv in Starts.
  assert (value (whole 3) = 3) by (with_strategy transparent [value] unfold value; simpl; field).
  unfold output, outputs_at, apply_at, apply, times in Explains; cbn in Starts, Explains; reals; lra.
Qed.

(** The same numbers as a continuous plant, dx/dt = p x + d, with the period 1. That witness then has x(1) = 2e - 1,
    which is 4.44, so the log y = 2, 5 has an admissible trajectory. *)
Definition flowing_tank := {|
  regions := [any_leak]; own_plant := Some leak; any_instant := true; constant := true; initial := initial tank;
  sampled_by := Some {| period_of := Some one; states_of := 1; inputs_of := 0; rate_of := 1; free_of := false |};
  disturbance := disturbance tank; noise := noise tank; bounds_by_row := false;
  constraints := []; most_outliers := 0; window := 1 |}.

Theorem some_motion_fits : exists T, admissible flowing_tank [reading 2; reading 5] any_leak T 1.
Proof.
  destruct (witness_sound flowing_tank any_leak [reading 2; reading 5] all_ones []) as (T & Fits & _); [now vm_compute|now exists T].
Qed.
