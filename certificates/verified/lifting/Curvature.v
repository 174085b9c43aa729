(** The tangent of a plant whose features are ratios. Their series make its matrices affine in the charted parameters,
    but for Σ s_α K_α with |s_α| <= 1, and a remainder. *)

From Coq Require Import FunctionalExtensionality.
From Svo Require Export Tangent Series.

(** Ms_i + g_i N *)
Fixpoint plus_each (Ms : list affine) (g : list number) (N : affine) : list affine :=
  match g with [] => Ms | a :: g => plus_affine (hd nothing Ms) a N :: plus_each (tl Ms) g N end.

Lemma weighted_plus_each N x u d i g : forall Ms c,
  weighted (plus_each Ms g N) c x u d i = weighted Ms c x u d i + dot g c * apply N x u d i.
Proof.
  induction g as [|a g IH]; intros Ms c; cbn [plus_each weighted dot]; [ring|].
  rewrite IH, apply_plus_affine; destruct Ms; cbn [hd tl weighted]; rewrite ?apply_nothing; ring.
Qed.

(** The affine part, the K_α, and the remainder. *)
Record second_degree := { affine_part : family; curved_part : list affine; neglected : affine }.

(** M + Σ φ_j Ns_j, with each φ_j replaced by its series. *)
Fixpoint with_series (M : affine) (Ns : list affine) (all : list series) : option second_degree :=
  match Ns, all with
  | [], _ => Some {| affine_part := {| fixed := M; slopes := [] |}; curved_part := []; neglected := nothing |}
  | N :: Ns, f :: all =>
      do rest <- with_series M Ns all;
      Some {| affine_part := {| fixed := plus_affine (fixed (affine_part rest)) (level f) N;
                                slopes := plus_each (slopes (affine_part rest)) (gradient f) N |};
              curved_part := plus_each (curved_part rest) (bends f) N;
              neglected := plus_affine (neglected rest) (leftover f) (distance N nothing) |}
  | _, [] => None
  end.

(** It misses the true value by no more than the remainder. *)
Lemma with_series_sound M c s x u d i Ns : forall all phi X, with_series M Ns all = Some X ->
  (forall j f, nth_error all j = Some f -> approximates c s f (phi j)) ->
  Rabs (apply M x u d i + weighted Ns phi x u d i - (apply_at (affine_part X) c x u d i + weighted (curved_part X) s x u d i))
  <= apply (neglected X) (magnitudes x) (magnitudes u) (magnitudes d) i.
Proof.
  unfold apply_at; induction Ns as [|N Ns IH]; intros all phi X Result Near; cbn [with_series] in Result.
  { injection Result as <-; cbn [affine_part curved_part neglected fixed slopes weighted].
    rewrite apply_nothing; apply abs_between; lra. }
  destruct all as [|f all]; [easy|].
  destruct with_series as [rest|] eqn:Rest; [injection Result as <-|easy].
  pose proof (IH _ (tail phi) _ Rest (fun j => Near (S j))) as Others.
  pose proof (product_size _ _ _ _ (Near 0%nat f eq_refl) (distance_sound N nothing x u d i)) as Own.
  cbn [affine_part curved_part neglected fixed slopes weighted].
  rewrite !weighted_plus_each, !apply_plus_affine; rewrite apply_nothing in Own.
  rewrite abs_between in *; lra.
Qed.

(** The tangent with one more K_α, which is rounded to doubles; and with a further remainder. *)
Definition with_curvature (K : affine) (t : tangent) : tangent :=
  let short := entrywise nearest K in
  {| middle := middle t; gradients := gradients t; curvature := short :: curvature t;
     rounding := plus_affine (rounding t) one (distance K short); bending := plus_affine (bending t) one (variation short) |}.

Definition with_remainder (R : affine) (t : tangent) : tangent :=
  {| middle := middle t; gradients := gradients t; curvature := curvature t;
     rounding := plus_affine (rounding t) one R; bending := bending t |}.

(** s K w is s K w̄, give or take |K| |w - w̄| and the rounding. *)
Lemma with_curvature_sound x point u d i b c t v Ks : forall s, in_unit_cube s ->
  Rabs (v - first_order x point u d i t b c) <= second_order x point u d i t ->
  let curved := fold_right with_curvature t Ks in
  Rabs (v + weighted Ks s x u d i - first_order x point u d i curved b c) <= second_order x point u d i curved.
Proof.
  induction Ks as [|K Ks IH]; intros s Cube Near; cbn [fold_right weighted]; [now rewrite Rplus_0_r|].
  pose proof (IH (tail s) (fun j => Cube (S j)) Near) as Others; cbn zeta in Others.
  set (rest := fold_right _ _ _) in *; clearbody rest; clear Near IH.
  unfold first_order, second_order, with_curvature in *; generalize (entrywise nearest K); intro short.
  pose proof (product_size _ _ _ _ (Cube 0%nat) (distance_sound K short x u d i)) as ByRounding.
  pose proof (product_size _ _ _ _ (Cube 0%nat) (variation_sound short x point u d i)) as ByBending.
  pose proof (product_size _ _ _ _ (Cube 0%nat) (Rle_refl (Rabs (apply short point u no_vector i)))) as AtThePoint.
  cbn [middle gradients curvature rounding bending sum_over]; rewrite !apply_plus_affine, value_one.
  apply abs_between in Others, ByRounding, ByBending, AtThePoint; apply abs_between; lra.
Qed.

(** What finds the tangent of a plant's dynamics or of its outputs, over the box b in the region [whole]. *)
Definition tangent_maker (flips : list bool) (whole b : box) (P : plant) : option (family -> option tangent) :=
  match features P, flips with
  | None, [] => Some (tangent_over whole b)
  | None, _ => None
  | Some f, _ =>
      do all <- series_of f flips b;
      Some (fun F =>
        do X <- with_series (fixed F) (slopes F) all;
        do t <- tangent_over (charted flips whole) (charted flips b) (affine_part X);
        Some (with_remainder (neglected X) (fold_right with_curvature t (curved_part X))))
  end.

(** The tangent is near the matrices at any p in the box. *)
Theorem tangent_maker_sound flips whole b P make F t p x point u d i :
  tangent_maker flips whole b P = Some make -> make F = Some t -> within whole p -> within b p ->
  Rabs (apply_at F (features_at P p) x u d i
        - first_order x point u d i t (moving (charted flips whole) (charted flips b)) (theta (charted flips whole) (chart flips p)))
  <= second_order x point u d i t.
Proof.
  unfold tangent_maker, features_at; intros Maker Made InRegion InBox; destruct (features P) as [f|].
  - destruct series_of as [all|] eqn:Series; [injection Maker as <-|easy].
    destruct with_series as [X|] eqn:Expanded; [|easy].
    destruct tangent_over as [plain|] eqn:Plain; [injection Made as <-|easy].
    destruct (series_of_sound _ _ _ _ _ Series InBox) as (s & Cube & Near).
    apply (with_series_sound _ _ _ x u d i _ _ _ _ Expanded) in Near.
    pose proof (tangent_over_sound _ _ _ _ _ x point u d i Plain (charted_sound flips _ _ InRegion) (charted_sound flips _ _ InBox)) as Affine.
    apply (with_curvature_sound _ _ _ _ _ _ _ _ _ (curved_part X) _ Cube) in Affine.
    set (curved := fold_right _ _ _) in *; clearbody curved; fold (ratios_at f p).
    unfold first_order, second_order, apply_at in *; cbn [with_remainder middle gradients curvature rounding bending].
    rewrite apply_plus_affine, value_one; apply abs_between in Near, Affine; apply abs_between; lra.
  - destruct flips; [injection Maker as <-|easy].
    replace (chart [] p) with p by (apply functional_extensionality; now intros [|]).
    now apply tangent_over_sound.
Qed.
