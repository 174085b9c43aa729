(** A continuous plant in a loop. Its disturbance is held as its inputs are, and may be of any size. So it counts as
    further inputs, and what is proved of a sampled plant then speaks of the very same d. *)

From Svo Require Export LoopModels.

Section Held.
  Variable P : loop_plant.
  Let m := actuators P.

  Definition held_drive : drive :=
    {| state_count := plant_order P; input_count := m + length (disturbance_bounds P); input_rate := 1;
       push_bounds := []; is_free := false |}.

  (** [A, [B L], offset] *)
  Definition as_inputs (M : affine) : affine :=
    {| on_state := on_state M; on_input := plus_matrix (on_input M) one (map (app (repeat zero m)) (on_disturbance M));
       on_disturbance := []; offset := offset M |}.

  Definition have_inputs (all : list affine) := forallb (fun M => narrow m (on_input M)) all.

  (** It is the same map. *)
  Lemma apply_as_inputs all M x u d other : have_inputs all = true -> In M all ->
    apply (as_inputs M) x (stack m u d) other = apply M x u d.
  Proof.
    unfold have_inputs; rewrite forallb_forall; intros Each Narrow%Each; extensionality i.
    unfold apply; cbn [as_inputs on_state on_input on_disturbance offset].
    rewrite times_plus_matrix, times_nil, value_one, (times_agree _ _ _ u Narrow)
      by (intros j Within; now apply stack_upper).
    replace (times (map _ _) _ i) with (times (on_disturbance M) d i); [ring|].
    revert i; induction (on_disturbance M) as [|row L IH]; intros [|i]; try reflexivity; [|apply IH].
    unfold times; cbn [map nth]; rewrite <- (repeat_length zero m) at 2; rewrite dot_both, dot_zeros; ring.
  Qed.

  Definition held_plant : plant :=
    let own := the_plant P in
    {| features := features own; outputs := outputs own;
       dynamics := {| fixed := as_inputs (fixed (dynamics own)); slopes := map as_inputs (slopes (dynamics own)) |} |}.

  Definition can_be_held :=
    let F := dynamics (the_plant P) in has_no_offset F && have_inputs (fixed F :: slopes F).

  (** It is the same plant. *)
  Lemma held_dynamics p x u d other i : can_be_held = true ->
    dynamics_at held_plant p x (stack m u d) other i = dynamics_at (the_plant P) p x u d i.
  Proof.
    intros [_ Inputs]%andb_prop; unfold dynamics_at, apply_at; cbn [held_plant dynamics fixed slopes].
    rewrite (apply_as_inputs _ _ _ _ _ _ Inputs) by (now left); f_equal.
    change (features_at held_plant p) with (features_at (the_plant P) p); generalize (features_at (the_plant P) p).
    apply andb_prop in Inputs as [_ Inputs]; induction (slopes _) as [|M others IH]; intro phi; cbn [map weighted];
      [reflexivity|].
    rewrite (apply_as_inputs (M :: others) _ _ _ _ _ Inputs), IH by (now left || now apply andb_prop in Inputs);
      reflexivity.
  Qed.

  (** A move, at any scale, is a motion of that plant. *)
  Theorem held_motion T p x u d x' k : can_be_held = true -> lasts P T p x u d x' ->
    motion held_drive (steady (dynamics_at held_plant p)) T
           (magnified k x) (stack m (magnified k u) (magnified k d)) (magnified k x').
  Proof.
    intros Held (path & D & corners & _ & Continuous & Starts & Ends & Obeys).
    cbn [state_count input_rate input_count] in *.
    exists (fun t => magnified k (path t)), (fun _ => zeros), corners;
      cbn [held_drive state_count input_rate input_count].
    split; [|split; [|split; [|split]]].
    - split; [intros; exact I|intros _; exists zeros; intros; unfold zeros; ring].
    - intro i; exact (continuity_scal _ k (Continuous i)).
    - intros i Index; unfold magnified; now rewrite Starts.
    - intro i; unfold magnified; rewrite Ends; destruct (i <? _)%nat; ring.
    - intros j t Span Time Smooth i Index; specialize (Obeys j t Span Time Smooth i Index).
      replace j with 0%nat by lia; unfold steady in *; cbn [Nat.mul Nat.add].
      rewrite (held_dynamics p _ _ _ _ i Held); unfold dynamics_at at 2.
      rewrite apply_at_magnified by now apply andb_prop in Held.
      set (old := dynamics_at (the_plant P) p _ u d i) in Obeys at 1; set (new := dynamics_at held_plant _ _ _ _ i).
      replace (fun s => magnified k (path s) i - new) with
        (mult_real_fct k (fun s => (path s i - old)%R) + fct_cte (k * old - new))%F.
      + rewrite <- Rplus_0_r; apply derivable_pt_lim_plus;
          [apply derivable_pt_lim_scal, Obeys|apply derivable_pt_lim_const].
      + extensionality s; unfold plus_fct, mult_real_fct, fct_cte, magnified; ring.
  Qed.
End Held.
