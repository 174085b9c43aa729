(** A continuous plant's move as linear rows; and the expansions and tangents that are kept for it. *)

From Svo Require Import Memo.
From Svo Require Export SampledTangent Linear.

(** * Keys *)

(** An expansion is that of a request, for a drive and a plant. *)
Definition expansion_key : Type := expansion_request * drive * plant.

(** A tangent is taken for a period, over a box, in a region, in a chart, and from an expansion. *)
Record tangent_key := {
  key_period : number; key_box : box; key_region : box; key_flips : list bool; key_expansion : expansion_key }.

(** Numbers are the same if they are written alike. *)
Definition same_number (a b : number) : {a = b} + {a <> b}.
Proof. decide equality; auto using Z.eq_dec, Pos.eq_dec. Defined.

(** Compares two values part by part. *)
Ltac compare_parts :=
  repeat first [apply same_number|apply Nat.eq_dec|apply bool_dec|apply list_eq_dec; intros|decide equality].

(** Equality of matrices, of plants and of keys. *)
Definition same_affine (a b : affine) : {a = b} + {a <> b}.
Proof. compare_parts. Defined.

Definition same_plant (a b : plant) : {a = b} + {a <> b}.
Proof.
  decide equality.
  1, 2: decide equality; auto using list_eq_dec, same_affine.
  compare_parts.
Defined.

Definition same_expansion_key (a b : expansion_key) : {a = b} + {a <> b}.
Proof. decide equality; [apply same_plant|compare_parts]. Defined.

Definition same_tangent_key (a b : tangent_key) : {a = b} + {a <> b}.
Proof. decide equality; [apply same_expansion_key|compare_parts..]. Defined.

(** The expansion for a key. *)
Definition expansion_for (key : expansion_key) : option expanded_plant :=
  let '(asked, W, P) := key in expanded W P asked.

(** The tangent for a key, given a way to find its expansion. *)
Definition tangent_by (find : expansion_key -> option expanded_plant) (key : tangent_key) : option sampled_tangent :=
  do X <- find (key_expansion key);
  tangent_in (snd (key_expansion key)) X (key_flips key) (key_region key) (key_box key) (key_period key).

(** * What is kept *)

(** Expansions, which the cells of a region share; and one cell's tangents. *)
Definition kept_expansions := list (memo_entry expansion_for).
Definition kept_tangents := list (memo_entry (tangent_by expansion_for)).

(** The tangent for a key, from an expansion that may be kept. *)
Definition tangent_with (known : kept_expansions) := tangent_by (recalled same_expansion_key expansion_for known).

(** It does not depend on what is kept. *)
Lemma tangent_with_spec known key : tangent_with known key = tangent_by expansion_for key.
Proof. unfold tangent_with, tangent_by; now rewrite recalled_spec. Qed.

(** The expansions that a cell cites, and what is kept for it. *)
Record sources := {
  cited : list expansion_request; known_expansions : kept_expansions; known_tangents : kept_tangents }.

(** Nothing is cited, and nothing kept. *)
Definition no_sources := {| cited := []; known_expansions := []; known_tangents := [] |}.

(** The cell cites other expansions from now on, if its record has any. *)
Definition citing (new : option (list expansion_request)) (own : sources) : sources :=
  {| cited := match new with Some all => all | None => cited own end;
     known_expansions := known_expansions own; known_tangents := known_tangents own |}.

(** The cell takes over the expansions that are kept for another. *)
Definition sharing (other own : sources) : sources :=
  {| cited := cited own; known_expansions := known_expansions other; known_tangents := known_tangents own |}.

(** The tangents are of no more use once the cell's box has changed. *)
Definition without_tangents (own : sources) : sources :=
  {| cited := cited own; known_expansions := known_expansions own; known_tangents := [] |}.

(** So many older expansions are kept, and so many older tangents. *)
Definition most_expansions : nat := Z.to_nat 256.
Definition most_tangents : nat := Z.to_nat 100.

Section Moves.
  (** The statement's drive and plant, the reciprocals in θ, the region, and a cell's box. *)
  Variables (W : drive) (P : plant) (flips : list bool) (whole b : box).

  (** The first of the cited expansions whose range holds the period T. *)
  Definition request_at (own : sources) (T : number) : option expansion_request :=
    find (fun asked => leb (fst (asked_periods asked)) T && leb T (snd (asked_periods asked))) (cited own).

  (** The key of the cell's tangent from it. *)
  Definition key_of (asked : expansion_request) (T : number) : tangent_key :=
    {| key_period := T; key_box := b; key_region := whole; key_flips := flips; key_expansion := (asked, W, P) |}.

  (** Keeps the expansion for the period T. *)
  Definition with_expansion (own : sources) (T : number) : sources :=
    match request_at own T with
    | None => own
    | Some asked =>
        {| cited := cited own; known_tangents := known_tangents own;
           known_expansions := memorised same_expansion_key expansion_for (fun _ => eq_refl) most_expansions
                                 (known_expansions own) (asked, W, P) |}
    end.

  (** Keeps the tangent for the period T, so that all of a cell's cases find it. *)
  Definition prepared (own : sources) (T : number) : sources :=
    match request_at own T with
    | None => own
    | Some asked =>
        let key := key_of asked T in
        if looked_up same_tangent_key (known_tangents own) key then own else
        let known := known_expansions (with_expansion own T) in
        {| cited := cited own; known_expansions := known;
           known_tangents := memorised same_tangent_key (tangent_with known) (tangent_with_spec known) most_tangents
                               (known_tangents own) key |}
    end.

  (** Keeps what a round needs: the expansions for all its periods, and as many of the tangents as there is room for. *)
  Definition prepared_for_all (own : sources) (periods : list number) : sources :=
    let next own T :=
      if (length (known_tangents own) <? most_tangents)%nat then prepared own T else with_expansion own T in
    fold_left next periods (without_tangents own).

  (** The tangent of a move that lasts T, with a disturbance of the half-widths [radii]; and those of its slices. *)
  Definition sampled_tangent_at (own : sources) (T : number) (radii : list number) : option (tangent * list number) :=
    do asked <- request_at own T;
    do t <- recalled same_tangent_key (tangent_with (known_expansions own)) (known_tangents own) (key_of asked T);
    let pushes := in_each_slice (asked_slices asked) radii in
    Some (under_pushes t pushes, pushes).

  (** It is near the end of every motion with parameters in the box, whatever is kept. *)
  Theorem sampled_tangent_at_sound own (T : number) radii t pushes V p x u x' :
    sampled_tangent_at own T radii = Some (t, pushes) -> with_radii W radii V -> within b p ->
    motion V (steady (dynamics_at P p)) T x u x' ->
    is_tangent t pushes (moving (charted flips whole) (charted flips b)) (theta (charted flips whole) (chart flips p))
      x u x'.
  Proof.
    unfold sampled_tangent_at; intros Tangent Radii Within Motion.
    destruct request_at as [asked|]; [|discriminate].
    rewrite recalled_spec in Tangent by apply tangent_with_spec.
    unfold tangent_by in Tangent.
    cbn [key_of key_expansion key_flips key_region key_box key_period expansion_for snd] in Tangent.
    destruct expanded as [X|] eqn:Made; [|discriminate].
    destruct tangent_in as [found|] eqn:Found; [injection Tangent as <- <-|discriminate].
    exact (tangent_in_sound _ _ _ _ _ _ _ _ _ _ _ _ _ _ _ Made Found Radii Within Motion).
  Qed.
End Moves.

(** A tangent's rows, about any point, lead from (x, θ) to (x', θ). *)
Theorem tangent_leads as_states t w all p held x x' :
  rows_at as_states t w (length (state_box w)) = Some all ->
  is_tangent t (push_sizes w) (theta_box w) p x (vector_of (input_there w)) x' ->
  (as_states = true -> held = p) -> within (state_box w) x -> within (theta_box w) p ->
  leads (linear_move all (push_sizes w)) (joined (length (state_box w)) x held) (joined (length (state_box w)) x' held).
Proof.
  intros Rows (d & Pushes & Near) Held InStates InTheta.
  destruct (rows_at_sound _ _ _ _ _ _ _ _ Held InStates InTheta Pushes (Near _) _ _ Rows) as [Count AreNear].
  exact (linear_move_sound _ _ _ _ _ _ _ Count AreNear Pushes).
Qed.
