(** The bounds that are in force at a sample, as numbers. *)

From Svo Require Export Charge.

Definition centres (b : box) := map (fun s => mul half (add (fst s) (snd s))) b.
Definition half_widths (b : box) := map (fun s => mul half (sub (snd s) (fst s))) b.

(** The range of the noise on output j. *)
Definition noise_range (St : statement) (s : sample) (j : nat) : option (number * number) :=
  do (low, high) <- nth_error (noise St) j;
  if bounds_by_row St then
    let centre := add (mul half (add low high)) (nth j (noise_shifts s) zero) in
    let size := mul (nth j (noise_factors s) zero) (mul half (sub high low)) in
    Some (sub centre size, add centre size)
  else Some (low, high).

(** A sample is explained if and only if each measurement is within that range of its output. *)
Lemma explains_iff St T s k : explains St T s k <->
  forall j y low high, nth_error (measured s) j = Some (Some y) -> noise_range St s j = Some (low, high) ->
    low <= y - output St T s k j <= high.
Proof.
  unfold explains, noise_range, in_scaled, by_row; split.
  - intros Explains j y low high Measured Range.
    destruct (nth_error (noise St) j) as [[from to]|] eqn:Stated; [|easy].
    specialize (Explains _ _ _ Measured Stated); apply abs_between in Explains; cbn [fst snd] in Explains.
    destruct (bounds_by_row St); injection Range as <- <-; rewrite ?vector_of_nth in Explains; reals; lra.
  - intros Ranges j y [from to] Measured Stated; specialize (Ranges j y); rewrite Stated in Ranges.
    apply abs_between; cbn [fst snd].
    destruct (bounds_by_row St); specialize (Ranges _ _ Measured eq_refl); rewrite ?vector_of_nth; reals; lra.
Qed.

(** Each of some sizes, from number i on, times its own factor. *)
Fixpoint times_each (factor : nat -> number) (i : nat) (sizes : list number) : list number :=
  match sizes with [] => [] | size :: sizes => mul (factor i) size :: times_each factor (S i) sizes end.

(** The half-widths of the disturbance, or of its slices, in the move from a sample. *)
Definition spans_at (St : statement) (s : sample) (sizes : list number) : list number :=
  if bounds_by_row St then times_each (fun i => nth (i mod length (disturbance St)) (disturbance_factors s) zero) 0 sizes
  else sizes.

(** They are as many as the stated ones, and have the factors of Spec.v. *)
Lemma spans_at_spec St s sizes : length (spans_at St s sizes) = length sizes /\
  forall i, vector_of (spans_at St s sizes) i = disturbance_factor St s (i mod length (disturbance St)) * vector_of sizes i.
Proof.
  unfold spans_at, disturbance_factor, by_row; destruct (bounds_by_row St); [|split; [easy|intro; ring]].
  set (factor := fun i => nth _ _ zero).
  assert (Each : forall first, length (times_each factor first sizes) = length sizes /\
            forall i, vector_of (times_each factor first sizes) i = factor (first + i)%nat * vector_of sizes i).
  { induction sizes as [|size sizes IH]; intro first; cbn [times_each length].
    - split; [easy|intro; rewrite vector_of_nil; ring].
    - destruct (IH (S first)) as [-> Entries]; split; [easy|]; intros [|i].
      + rewrite Nat.add_0_r; apply value_mul.
      + rewrite Nat.add_succ_r; apply Entries. }
  destruct (Each 0%nat) as [Length Entries]; split; [exact Length|].
  intro i; now rewrite Entries, (vector_of_nth (disturbance_factors s)).
Qed.

(** Sizes bound the coordinates that have one. *)
Lemma bounded_iff sizes x : bounded sizes x <-> forall i, (i < length sizes)%nat -> Rabs (x i) <= vector_of sizes i.
Proof.
  unfold bounded, vector_of; split.
  - intros Bounded i Listed%nth_error_Some; destruct nth_error eqn:Entry; [auto|easy].
  - intros Bounded i size Entry; specialize (Bounded i); rewrite Entry in Bounded.
    apply Bounded, nth_error_Some; congruence.
Qed.

(** A disturbance keeps to its bounds if and only if it is within those half-widths of the statement's centres. *)
Lemma disturbs_iff St s d : disturbs St s d <->
  bounded (spans_at St s (half_widths (disturbance St))) (fun i => d i - vector_of (centres (disturbance St)) i).
Proof.
  rewrite bounded_iff; destruct (spans_at_spec St s (half_widths (disturbance St))) as [-> Entries].
  assert (Same : forall i range, nth_error (disturbance St) i = Some range ->
            in_scaled range (disturbance_factor St s i) (d i) <->
            Rabs (d i - vector_of (centres (disturbance St)) i) <= vector_of (spans_at St s (half_widths (disturbance St))) i).
  { intros i range Stated; rewrite Entries, Nat.mod_small by (apply nth_error_Some; congruence).
    unfold in_scaled, vector_of, centres, half_widths.
    rewrite !nth_error_map, Stated; cbn [option_map]; clear Entries; reals; rewrite !abs_between; lra. }
  unfold half_widths at 1; rewrite map_length; split.
  - intros Disturbs i Listed%nth_error_Some; destruct nth_error as [range|] eqn:Stated; [|easy].
    apply (Same _ _ Stated), Disturbs, Stated.
  - intros Bounded i range Stated; apply (Same _ _ Stated), Bounded, nth_error_Some; congruence.
Qed.
