(** Where a cell's box lies in the cube of an expansion. *)

From Coq Require Import FunctionalExtensionality.
From Svo Require Import Expansion.
From Svo Require Export Jets.

(** The range [inner] in the coordinate that runs from -1 to 1 over [outer], with θ_0 for its variable. *)
Definition side_in (outer inner : number * number) : option local_side :=
  check leb (fst outer) (fst inner) && leb (snd inner) (snd outer);
  do scale <- (if is_fixed outer then Some zero else reciprocal (radius_of outer));
  Some {| side_middle := reduced (mul (sub (middle_of inner) (middle_of outer)) scale);
          side_radius := reduced (mul (radius_of inner) scale); side_slope := [scale] |}.

(** Each point y of the inner range has such a coordinate. *)
Lemma side_in_sound outer inner v y e : side_in outer inner = Some v -> fst inner <= y <= snd inner ->
  e 0%nat = y - middle_of inner ->
  let delta := side_middle v + dot (side_slope v) e in
  Rabs delta <= 1 /\ y = middle_of outer + radius_of outer * delta /\ Rabs (dot (side_slope v) e) <= side_radius v.
Proof.
  unfold side_in; intros Side Range Step.
  destruct (_ && _) eqn:Inside; [apply andb_prop in Inside as [Low%leb_true High%leb_true]|discriminate].
  destruct (if is_fixed outer then _ else _) as [scale|] eqn:Scale; [injection Side as <-|discriminate].
  cbn [side_middle side_radius side_slope dot]; rewrite Step, !abs_between.
  unfold middle_of, radius_of, is_fixed in *; destruct eqb eqn:Fixed.
  - injection Scale as <-; apply eqb_true in Fixed.
    autorewrite with values; lra.
  - apply reciprocal_spec in Scale as [Wide Scale].
    autorewrite with values in Wide, Scale |- *.
    assert (Inverse : scale * (snd outer - fst outer) = 2) by (rewrite Scale; field; lra).
    assert (Positive : 0 < scale) by (rewrite Scale; apply Rinv_0_lt_compat; lra).
    clear Scale Step; repeat split; nra.
Qed.

(** The side with another slope. *)
Definition with_slope (slope : list number) (v : local_side) : local_side :=
  {| side_middle := side_middle v; side_radius := side_radius v; side_slope := slope |}.

(** The sides of the box b in the box [around]. One that the region [whole] fixes is no part of θ. *)
Fixpoint sides_in (whole around b : box) : option (list local_side) :=
  match whole, around, b with
  | [], [], [] => Some []
  | range :: whole, outer :: around, inner :: b =>
      do v <- side_in outer inner;
      do others <- sides_in whole around b;
      if is_fixed range then check is_fixed inner; Some (with_slope [] v :: others)
      else Some (v :: map (fun w => with_slope (zero :: side_slope w) w) others)
  | _, _, _ => None
  end.

(** Sides that do not depend on θ_0. *)
Lemma on_later_sides e all : forall delta, on_sides all (tail e) delta ->
  on_sides (map (fun w => with_slope (zero :: side_slope w) w) all) e delta.
Proof.
  induction all as [|v all IH]; intros delta Sides; [exact I|].
  destruct Sides as (Place & Step & Others%IH).
  cbn [map on_sides with_slope side_middle side_radius side_slope dot].
  now rewrite value_zero, Rmult_0_l, Rplus_0_l.
Qed.

(** Each point of the box is located by some δ on those sides. *)
Theorem sides_in_sound whole : forall around b all y, sides_in whole around b = Some all -> within b y ->
  exists delta, in_unit_cube delta /\ located around delta y /\
    on_sides all (difference (theta whole y) (vector_of (centres (moving whole b)))) delta.
Proof.
  induction whole as [|range whole IH]; intros [|outer around] [|[low high] b] all y Sides Within; try discriminate.
  { injection Sides as <-.
    exists no_vector; split; [intro; apply abs_between; unfold no_vector; lra|now split]. }
  cbn [sides_in] in Sides; destruct Within as [Range Others].
  destruct side_in as [v|] eqn:Side; [|discriminate].
  destruct sides_in as [others|] eqn:Rest; [|discriminate].
  destruct (IH _ _ _ _ Rest Others) as (later & Cube & Located & OnSides).
  cbn [theta moving]; destruct (is_fixed range).
  - destruct (is_fixed (low, high)) eqn:Fixed; [injection Sides as <-|discriminate].
    apply eqb_true in Fixed; cbn [fst snd] in Fixed.
    destruct (side_in_sound _ _ _ _ no_vector Side Range) as (Small & Place & Step).
    { unfold no_vector, middle_of; cbn [fst snd]; autorewrite with values; lra. }
    rewrite (linear_zero _ no_vector (dot_linear _)) in Small, Place, Step by reflexivity.
    exists (prefixed (side_middle v + 0) later); split; [intros [|k]; [exact Small|apply Cube]|].
    now repeat split.
  - injection Sides as <-.
    set (e := difference (joined 1 _ _) _).
    destruct (side_in_sound _ _ _ _ e Side Range eq_refl) as (Small & Place & Step).
    exists (prefixed (side_middle v + dot (side_slope v) e) later); split; [intros [|k]; [exact Small|apply Cube]|].
    repeat split; try assumption.
    apply on_later_sides, OnSides.
Qed.

(** Whether the joint state and an expansion invert the same parameters. *)
Fixpoint same_chart (flips : list bool) (own : list (option nat)) : bool :=
  match own with
  | [] => forallb negb flips
  | flip :: own => Bool.eqb (hd false flips) (if flip then true else false) && same_chart (tl flips) own
  end.

(** They then chart a point alike. *)
Lemma same_chart_sound own : forall flips p, same_chart flips own = true -> Expansion.charted own p = chart flips p.
Proof.
  induction own as [|flip own IH]; intros flips p Same; apply functional_extensionality; intro i; unfold chart.
  - cbn [same_chart] in Same; rewrite forallb_forall in Same.
    destruct (nth_in_or_default i flips false) as [->%Same%negb_true_iff| ->]; reflexivity.
  - apply andb_prop in Same as [First%eqb_prop Others]; cbn [Expansion.charted].
    rewrite (IH _ _ Others); destruct i as [|i].
    + replace (nth 0 flips false) with (hd false flips) by now destruct flips.
      rewrite First; now destruct flip.
    + now destruct flips, i.
Qed.
