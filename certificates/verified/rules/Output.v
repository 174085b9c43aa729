(** What a sample gives; and the rule [output], for a measurement whose row has a parameter. *)

From Svo Require Export Frames.

(** One of the rows in list number [side] holds, but which is unknown.
    So each is subtracted with a weight of its own, the rest is charged, and the worst result counts. *)
Definition output_rule (f : frame) (c : list number) (side : nat) (weights : list number) : option number :=
  do H <- nth_error (alternatives (given f)) side;
  do values <- zip_all (fun row weight =>
    check leb zero weight;
    do v <- charge (known f) (axpy c (neg weight) (fst row));
    Some (add v (mul weight (snd row)))) H weights;
  largest values.

(** The row that holds gives a true bound, and the result is no smaller. *)
Theorem output_sound f x c side weights v : holds f x -> output_rule f c side weights = Some v -> dot c x <= v.
Proof.
  unfold output_rule; intros (_ & _ & Inside & Alternatives & _) Largest.
  destruct nth_error as [choices|] eqn:Side; [|easy].
  destruct zip_all as [values|] eqn:Each; [|easy].
  destruct (Alternatives _ (nth_error_In _ _ Side)) as (row & Listed & Row).
  destruct (zip_all_in _ _ _ _ _ Each Listed) as (weight & own & Own & _ & AtMost).
  apply (largest_spec _ _ _ Largest) in AtMost.
  destruct leb eqn:Sign in Own; [|easy].
  destruct charge as [rest|] eqn:Charged in Own; [|easy].
  injection Own as <-.
  apply (charge_sound _ _ x _ Inside) in Charged.
  reals; nra.
Qed.

(** The row 0 <= 0. It holds the place of a premise that says nothing. *)
Definition trivial : list number * number := ([], zero).

(** Row j of D u + offset. *)
Definition forced_output (M : affine) (u : list number) (j : nat) :=
  add (inner (nth j (on_input M) []) u) (nth j (offset M) zero).

(** Output j is its row of C times x, plus that. *)
Lemma apply_output M x u j :
  apply M x (vector_of u) (fun _ => 0) j = dot (nth j (on_state M) []) x + forced_output M u j.
Proof.
  unfold apply, forced_output, times.
  rewrite (linear_zero _ (fun _ => 0) (dot_linear _)), vector_of_nth by easy.
  reals; ring.
Qed.

(** One side of measurement j, for the matrices M. *)
Definition strip (St : statement) (s : sample) (j : nat) (upper : bool) (M : affine) : list number * number :=
  match nth_error (measured s) j, noise_range St s j with
  | Some (Some y), Some (low, high) =>
      let c := nth j (on_state M) [] in let m := sub y (forced_output M (input s) j) in
      if upper then (c, sub m low) else (scaled (neg one) c, sub high m)
  | _, _ => trivial
  end.

(** No parameter enters output j. *)
Definition certain (F : family) (j : nat) :=
  forallb (fun M => all_zero (nth j (on_state M) []) && all_zero (nth j (on_input M) [])
                    && is_zero (nth j (offset M) zero)) (slopes F).

(** The fixed matrices then give that output. *)
Lemma certain_sound F j p x u : certain F j = true ->
  apply_at F p x (vector_of u) (fun _ => 0) j = apply (fixed F) x (vector_of u) (fun _ => 0) j.
Proof.
  unfold certain, apply_at; intro Certain.
  enough (NoShare : weighted (slopes F) p x (vector_of u) (fun _ => 0) j = 0) by lra.
  revert p; induction (slopes F) as [|M Ms IH]; intro p; simpl in *; [reflexivity|].
  apply andb_prop in Certain as [[[NoState NoInput]%andb_prop NoOffset]%andb_prop Others].
  rewrite (IH Others), apply_output.
  unfold forced_output; reals.
  rewrite (dot_all_zero _ NoState), (dot_all_zero _ NoInput), NoOffset; ring.
Qed.

(** A value for each side of each measurement, upper before lower. *)
Definition each_side {A} (s : sample) (f : nat -> bool -> A) :=
  flat_map (fun j => [f j true; f j false]) (seq 0 (length (measured s))).

(** The list has nothing else. *)
Lemma in_each_side {A} s (f : nat -> bool -> A) a : In a (each_side s f) -> exists j upper, a = f j upper.
Proof.
  intros (j & _ & Listed)%in_flat_map.
  destruct Listed as [<-|[<-|[]]]; eauto.
Qed.

(** The premises. A [blind] case takes the sample for an outlier. *)
Definition strips (St : statement) (s : sample) (blind : bool) : rows :=
  let F := outputs (plant_at St s) in
  each_side s (fun j upper => if negb blind && certain F j then strip St s j upper (fixed F) else trivial)
  ++ constraints St.

(** For each side of each measurement, its strips at the vertex models of all the boxes.
    There are none if no output has a parameter. *)
Definition alternatives_of (St : statement) (s : sample) (blind : bool) (boxes : list box) : option (list rows) :=
  let F := outputs (plant_at St s) in
  if forallb (certain F) (seq 0 (length (measured s))) then Some [] else
  do Vs <- map_all (vertices_of (plant_at St s) F) boxes;
  Some (each_side s (fun j upper => map (fun V => if blind then trivial else strip St s j upper V) (concat Vs))).

Section Sample.
  Variables (St : statement) (T : trajectory) (s : sample) (k : nat) (blind : bool).
  Hypothesis Explained : blind = false -> explains St T s k.

  (** Output j under the matrices M, and what it is for a row to be true at this step. *)
  Let own M j := apply M (state T k) (vector_of (input s)) (fun _ => 0) j.
  Let true_of (row : list number * number) := dot (fst row) (state T k) <= value (snd row).

  (** 0 <= 0. *)
  Lemma trivial_holds : true_of trivial.
  Proof. unfold true_of; simpl; reals; lra. Qed.

  (** The upper side is true for any M whose output is at most the true one, and the lower if it is at least that. *)
  Lemma strip_sound j (upper : bool) M : explains St T s k ->
    (if upper then own M j <= output St T s k j else output St T s k j <= own M j) -> true_of (strip St s j upper M).
  Proof.
    unfold strip, own; intros Explains Compared.
    rewrite explains_iff in Explains; specialize (Explains j).
    rewrite apply_output in Compared.
    destruct (nth_error (measured s) j) as [[y|]|]; try apply trivial_holds.
    destruct (noise_range St s j) as [[low high]|]; [|apply trivial_holds].
    specialize (Explains _ _ _ eq_refl eq_refl).
    unfold true_of; destruct upper; simpl; reals; lra.
  Qed.

  (** The premises are true: where an output has no parameter, the fixed matrices give it exactly. *)
  Theorem strips_sound : satisfies (constraints St) (state T k) -> satisfies (strips St s blind) (state T k).
  Proof.
    intro Constraints.
    apply Forall_app; split; [|exact Constraints].
    apply Forall_forall; intros row (j & upper & ->)%in_each_side.
    destruct blind; [apply trivial_holds|].
    destruct certain eqn:Certain; [|apply trivial_holds].
    apply strip_sound; [now apply Explained|].
    unfold output, outputs_at, own.
    rewrite (certain_sound _ _ _ _ _ Certain).
    destruct upper; lra.
  Qed.

  (** One row of each list is true: that of a vertex model whose output is on the right side of the true one. *)
  Theorem alternatives_sound boxes b all H :
    alternatives_of St s blind boxes = Some all -> In b boxes -> within b (at_sample T k) ->
    In H all -> one_holds H (state T k).
  Proof.
    unfold alternatives_of; intros Alternatives IsBox Within Listed.
    destruct forallb; [now injection Alternatives as <-|].
    destruct map_all as [Vs|] eqn:Each; [|easy].
    injection Alternatives as <-.
    apply in_each_side in Listed as (j & upper & ->).
    destruct (map_all_in _ _ _ _ Each IsBox) as (own_vertices & Vertices & AmongAll).
    assert (Linear : linear (fun v => if upper then - v j else v j)).
    { intros a1 a2 v1 v2 v Sum.
      rewrite Sum; destruct upper; ring. }
    destruct (vertices_of_sound _ _ _ _ _ (state T k) (vector_of (input s)) (fun _ => 0) _ Linear Within Vertices)
      as (V & IsVertex & Compared).
    eexists; split.
    - apply in_map, in_concat; eauto.
    - cbn beta; destruct blind; [apply trivial_holds|].
      apply strip_sound; [now apply Explained|].
      unfold own, output, outputs_at; destruct upper; lra.
  Qed.
End Sample.
