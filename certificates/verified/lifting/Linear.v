(** A tangent, taken about a point: rows that are linear in (x, θ), and the images of a goal under them. *)

From Svo Require Export Curvature Norms Vertices.

(** A value that is within [spread] of on_joint·(x, θ) + on_push·d + drift. *)
Record linear_row := { on_joint : list number; on_push : list number; drift : number; spread : number }.

(** v is such a value, at the joint state z and the disturbance d. *)
Definition is_near (z d : vector) (row : linear_row) (v : R) :=
  Rabs (v - (dot (on_joint row) z + dot (on_push row) d + drift row)) <= spread row.

(** The rows are near the first coordinates of a vector. *)
Definition are_near (z d : vector) (all : list linear_row) (v : vector) :=
  forall i row, nth_error all i = Some row -> is_near z d row (v i).

(** A bound on row i of M (|x|, |u|, |d|, 1), from bounds on those. *)
Definition largest_value (M : affine) (X U D : sides) (i : nat) : option number :=
  do by_state <- charge X (nth i (on_state M) []);
  do by_input <- charge U (nth i (on_input M) []);
  do by_disturbance <- charge D (nth i (on_disturbance M) []);
  Some (add (add (add by_state by_input) by_disturbance) (nth i (offset M) zero)).

(** Each of the three products is at most its charge. *)
Lemma largest_value_sound M X U D i v x u d :
  largest_value M (around_zero X) (around_zero U) (around_zero D) i = Some v ->
  bounded X x -> bounded U u -> bounded D d -> apply M (magnitudes x) (magnitudes u) (magnitudes d) i <= v.
Proof.
  unfold largest_value, apply, times.
  intros Value InX InU InD.
  apply bounded_magnitudes, inside_around_zero in InX.
  apply bounded_magnitudes, inside_around_zero in InU.
  apply bounded_magnitudes, inside_around_zero in InD.
  destruct (charge (around_zero X)) eqn:ByState; [apply (charge_sound _ _ _ _ InX) in ByState|easy].
  destruct (charge (around_zero U)) eqn:ByInput; [apply (charge_sound _ _ _ _ InU) in ByInput|easy].
  destruct (charge (around_zero D)) eqn:ByDisturbance; [apply (charge_sound _ _ _ _ InD) in ByDisturbance|easy].
  injection Value as <-.
  rewrite vector_of_nth; reals; lra.
Qed.

(** The largest |x - x̄| in a box. *)
Fixpoint deviations (b : box) (point : list number) : list number :=
  match b, point with
  | (low, high) :: b, a :: point => max (sub high a) (sub a low) :: deviations b point
  | _, _ => []
  end.

(** No point of the box is farther from x̄, which need not be in it. *)
Lemma deviations_sound b : forall point x, within b x -> bounded (deviations b point) (difference x (vector_of point)).
Proof.
  induction b as [|[low high] b IH]; intros [|a point] x Within; try now intros [|i].
  destruct Within as [Range Others].
  apply bounded_cons; split; [|exact (IH point _ Others)].
  change (difference _ _ 0%nat) with (x 0%nat - a).
  pose proof (Rmax_l (high - a) (a - low)) as Upward.
  pose proof (Rmax_r (high - a) (a - low)) as Downward.
  reals; apply abs_between; lra.
Qed.

(** Row i of each M_j w̄. *)
Definition sensitivities (Ms : list affine) (point u : list number) (i : nat) :=
  map (fun M => add (inner (nth i (on_state M) []) point) (forced_output M u i)) Ms.

(** They are the coefficients of p in row i of Σ p_j M_j w̄. *)
Lemma sensitivities_sound point u i Ms : forall p,
  weighted Ms p (vector_of point) (vector_of u) no_vector i = dot (sensitivities Ms point u i) p.
Proof.
  induction Ms as [|M Ms IH]; intro p; [easy|].
  simpl; rewrite IH.
  unfold no_vector; rewrite apply_output.
  reals; unfold sensitivities; ring.
Qed.

(** Row i of Σ |K_α w̄|. *)
Definition bend_at (Ks : list affine) (point u : list number) (i : nat) : number :=
  fold_right (fun v rest => add (abs v) rest) zero (sensitivities Ks point u i).

(** It is computed exactly. *)
Lemma bend_at_sound point u i Ks :
  sum_over Ks (fun K => Rabs (apply K (vector_of point) (vector_of u) no_vector i)) = bend_at Ks point u i.
Proof.
  unfold bend_at, sensitivities.
  induction Ks as [|K Ks IH]; cbn [sum_over map fold_right].
  - now rewrite value_zero.
  - rewrite IH.
    unfold no_vector; rewrite apply_output.
    now reals.
Qed.

(** Where a tangent is taken: x is in [state_box], θ in [theta_box], and |d| is at most [push_sizes]. *)
Record site :=
  { state_box : box; theta_box : box; push_sizes : list number; point : list number; input_there : list number }.

(** Row i. If the parameters are no states, their terms of the first order join the spread. *)
Definition row_at (as_states : bool) (t : tangent) (w : site) (i : nat) : option linear_row :=
  let U := around_zero (map abs (input_there w)) in
  let D := around_zero (push_sizes w) in
  do by_rounding <- largest_value (rounding t) (around_zero (sizes_in (state_box w))) U D i;
  do by_bending <- largest_value (bending t) (around_zero (deviations (state_box w) (point w))) U D i;
  let error := add (add by_rounding by_bending) (bend_at (curvature t) (point w) (input_there w) i) in
  let A := nth i (on_state (middle t)) [] in
  let L := nth i (on_disturbance (middle t)) [] in
  let J := map reduced (sensitivities (gradients t) (point w) (input_there w) i) in
  let forced := forced_output (middle t) (input_there w) i in
  check (length A =? length (state_box w))%nat;
  if as_states then
    Some {| on_joint := A ++ J; on_push := L; drift := reduced (sub forced (inner J (centres (theta_box w))));
            spread := rounded_up error |}
  else
    do by_theta <- magnitude_bound (around_zero (half_widths (theta_box w))) J;
    Some {| on_joint := A ++ []; on_push := L; drift := reduced forced; spread := rounded_up (add error by_theta) |}.

(** The first [count] rows. *)
Definition rows_at (as_states : bool) (t : tangent) (w : site) (count : nat) :=
  map_all (row_at as_states t w) (seq 0 count).

(** v is within the tangent's bound of its first order. [held] is what follows x in the joint state. *)
Section Rows.
  Variables (as_states : bool) (t : tangent) (w : site) (x p held d v : vector).
  Hypothesis Held : as_states = true -> held = p.
  Hypothesis InStateBox : within (state_box w) x.
  Hypothesis InThetaBox : within (theta_box w) p.
  Hypothesis Pushes : bounded (push_sizes w) d.
  Let u := vector_of (input_there w).
  Hypothesis Tangent : forall i,
    Rabs (v i - first_order x (vector_of (point w)) u d i t (theta_box w) p)
    <= second_order x (vector_of (point w)) u d i t.
  Let z := joined (length (state_box w)) x held.

  (** The row is near v: its spread has each term of the tangent's bound, at its largest over the site. *)
  Lemma row_at_sound i row : row_at as_states t w i = Some row -> is_near z d row (v i).
  Proof.
    unfold row_at, is_near, z; intro Row.
    destruct (largest_value (rounding t)) as [by_rounding|] eqn:ByRounding; [|easy].
    destruct (largest_value (bending t)) as [by_bending|] eqn:ByBending; [|easy].
    destruct Nat.eqb eqn:Length; [apply Nat.eqb_eq in Length|easy].
    apply largest_value_sound with (x := x) (u := u) (d := d) in ByRounding;
      [|now apply sizes_in_sound|apply bounded_own|exact Pushes].
    apply largest_value_sound with (x := difference x (vector_of (point w))) (u := u) (d := d) in ByBending;
      [|now apply deviations_sound|apply bounded_own|exact Pushes].
    (* Write the tangent's bound in the terms of [row_at]. *)
    assert (Middle : apply (middle t) x u d i = dot (nth i (on_state (middle t)) []) x
                       + dot (nth i (on_disturbance (middle t)) []) d + forced_output (middle t) (input_there w) i).
    { unfold apply, forced_output, times, u.
      rewrite vector_of_nth; reals; ring. }
    pose proof (Tangent i) as Near.
    unfold first_order, second_order in Near.
    rewrite Middle in Near.
    unfold u in Near, ByRounding, ByBending.
    rewrite sensitivities_sound, <- (dot_reduced (sensitivities _ _ _ _)), bend_at_sound in Near.
    set (J := map reduced _) in *; clearbody J.
    destruct as_states.
    - (* J·θ is in the row, and -J·θ̄ in its drift. *)
      injection Row as <-; cbn [on_joint on_push drift spread].
      rewrite Held, dot_app by easy.
      eapply Rle_trans; [|apply rounded_up_spec].
      pose proof (times_difference [J] p (vector_of (centres (theta_box w))) 0) as Centred.
      unfold times in Centred; cbn [nth] in Centred.
      reals; rewrite abs_between in *; lra.
    - (* J·(θ - θ̄) is in the spread. *)
      destruct magnitude_bound as [by_theta|] eqn:ByTheta; [|easy].
      apply magnitude_bound_sound with (x := difference p (vector_of (centres (theta_box w)))) in ByTheta;
        [|now apply inside_around_zero, bounded_magnitudes, centred_bounded].
      injection Row as <-; cbn [on_joint on_push drift spread].
      rewrite dot_app by exact Length.
      eapply Rle_trans; [|apply rounded_up_spec].
      cbn [dot]; reals; rewrite abs_between in *; lra.
  Qed.

  (** There are as many rows as were asked for, and each is near its coordinate of v. *)
  Theorem rows_at_sound count all : rows_at as_states t w count = Some all -> length all = count /\ are_near z d all v.
  Proof.
    unfold rows_at, are_near.
    enough (Each : forall first, map_all (row_at as_states t w) (seq first count) = Some all ->
              length all = count /\ forall i row, nth_error all i = Some row -> is_near z d row (v (first + i)%nat))
      by apply Each.
    revert all; induction count as [|count IH]; simpl; intros all first Rows.
    - injection Rows as <-.
      split; [easy|now intros [|i]].
    - destruct row_at as [own|] eqn:First; [|easy].
      destruct map_all as [others|] eqn:Others; [|easy].
      injection Rows as <-.
      apply IH in Others as [<- Near].
      split; [easy|].
      intros [|i] row Entry.
      + injection Entry as <-.
        rewrite Nat.add_0_r; now apply row_at_sound.
      + rewrite Nat.add_succ_r; now apply Near.
  Qed.
End Rows.

(** * A move: x⁺ is near the rows, and θ⁺ = θ *)

(** The goal c·(x⁺, θ) is at most on_joint·(x, θ) + on_push·d + drift. There are n states. *)
Fixpoint pulled_back (n : nat) (all : list linear_row) (c : list number) : linear_row :=
  match all, c with
  | row :: all, a :: c =>
      let rest := pulled_back n all c in
      if is_zero a then rest else
      {| on_joint := axpy (on_joint rest) a (on_joint row); on_push := axpy (on_push rest) a (on_push row);
         drift := add (drift rest) (add (mul a (drift row)) (mul (abs a) (spread row))); spread := zero |}
  | _, _ => {| on_joint := repeat zero n ++ c; on_push := []; drift := zero; spread := zero |}
  end.

(** Each term a x⁺_i of the goal is at most a times row i, plus |a| times its spread. *)
Lemma pulled_back_sound n x p d all : forall c x', are_near (joined n x p) d all x' ->
  let goal := pulled_back n all c in
  dot c (joined (length all) x' p) <= dot (on_joint goal) (joined n x p) + dot (on_push goal) d + drift goal.
Proof.
  assert (OnTheta : forall c, dot (repeat zero n ++ c) (joined n x p) = dot c p).
  { intro c; rewrite dot_app, dot_zeros by apply repeat_length; ring. }
  induction all as [|row all IH]; intros c x' Near.
  - simpl; rewrite OnTheta; reals; lra.
  - destruct c as [|a c].
    { cbn [pulled_back on_joint on_push drift].
      rewrite OnTheta; simpl; reals; lra. }
    pose proof (IH c (tail x') (fun i => Near (S i))) as Rest; cbn zeta in Rest.
    pose proof (product_size a _ _ _ (Rle_refl _) (Near 0%nat row eq_refl)) as Own.
    apply abs_between in Own.
    cbn [pulled_back length dot]; rewrite tail_joined.
    change (joined (S _) x' p 0%nat) with (x' 0%nat).
    destruct (is_zero a) eqn:Zero; cbn [on_joint on_push drift]; reals.
    + rewrite Zero; lra.
    + lra.
Qed.

(** The single image of a goal, with the worst disturbance. *)
Definition linear_move (all : list linear_row) (sizes : list number) : backward :=
  let n := length all in
  let D := around_zero sizes in
  fun c => let goal := pulled_back n all c in
           do worst <- charge D (on_push goal); Some [(on_joint goal, add (drift goal) worst)].

(** That image is no smaller than the goal, in a move that is near the rows and keeps θ. *)
Theorem linear_move_sound n all sizes x x' p d :
  length all = n -> are_near (joined n x p) d all x' -> bounded sizes d ->
  leads (linear_move all sizes) (joined n x p) (joined n x' p).
Proof.
  unfold linear_move; intros <- Near Pushes c goals Goals.
  destruct charge as [worst|] eqn:Worst; [|easy].
  injection Goals as <-.
  apply (charge_sound _ _ _ _ (inside_around_zero _ _ Pushes)) in Worst.
  pose proof (pulled_back_sound _ _ _ _ _ c _ Near) as Pulled.
  eexists; split; [now left|].
  cbn [fst snd] in *; reals; lra.
Qed.
