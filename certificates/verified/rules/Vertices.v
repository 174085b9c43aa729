(** The rule [vertices]: the maximum over an initial set that is given by vertices, or as a zonotope. *)

From Svo Require Export Frames.

(** Σ |c_i| *)
Definition total_size (c : list number) := fold_right (fun a => add (abs a)) zero c.

(** The maximum of c·x over X: the largest value at a vertex, or that at the centre plus each generator's magnitude. *)
Definition over_initial (X : initial_set) (c : list number) : option number :=
  match X with
  | Rows _ => None
  | Vertices count G =>
      let values := plus_times (repeat zero count) one (image c G) in
      check (length values =? count)%nat; largest values
  | Zonotope centre G => Some (add (inner c centre) (total_size (image c G)))
  end.

(** c·w <= r Σ |c_i|, if no coordinate of w is larger than r in magnitude. *)
Lemma total_size_sound c : forall w r, (forall j, (j < length c)%nat -> Rabs (w j) <= r) -> dot c w <= total_size c * r.
Proof.
  induction c as [|a c IH]; simpl; intros w r Each; reals; [lra|].
  assert (Others : dot c (tail w) <= total_size c * r).
  { apply IH; intros j Range; apply Each; lia. }
  assert (First : - r <= w 0%nat <= r) by (apply abs_between, Each; lia).
  unfold Rabs; destruct Rcase_abs; nra.
Qed.

(** A weighted sum of values that are at most b is at most b times the sum of the weights. *)
Lemma mean_below values (b : R) : (forall a : number, In a values -> a <= b) ->
  forall w, (forall j, 0 <= w j) -> dot values w <= b * dot (repeat one (length values)) w.
Proof.
  induction values as [|a values IH]; simpl; intros AtMost w Signs; [lra|].
  specialize (IH (fun other Listed => AtMost other (or_intror Listed)) (tail w) (fun j => Signs (S j))).
  specialize (AtMost a (or_introl eq_refl)).
  specialize (Signs 0%nat).
  reals; nra.
Qed.

(** A row of zeros gives 0. *)
Lemma dot_zeros n : forall w, dot (repeat zero n) w = 0.
Proof.
  induction n as [|n IH]; simpl; intro w; [reflexivity|].
  rewrite IH, value_zero; ring.
Qed.

(** The bound holds on all of the initial set. *)
Theorem vertices_sound X x c v : starts_in X x -> over_initial X c = Some v -> dot c x <= v.
Proof.
  destruct X as [initial_rows|n G|centre G]; simpl.
  - (* The rule fails on a set that is given by rows. *)
    easy.
  - (* x is a mean of the vertices. *)
    intros (w & Signs & SumIsOne & Point) Largest.
    destruct Nat.eqb eqn:Length; [apply Nat.eqb_eq in Length|easy].
    pose proof (mean_below _ _ (fun a => largest_spec _ _ a Largest) w Signs) as Mean.
    rewrite Length, SumIsOne, dot_plus_times, dot_zeros in Mean.
    rewrite (dot_ext _ _ _ Point).
    reals; lra.
  - (* x = centre + G w, with |w| <= 1. *)
    intros (w & InCube & Point) [= <-].
    rewrite (linear_sum _ _ _ _ (dot_linear c) Point).
    pose proof (total_size_sound (image c G) w 1 (fun j _ => InCube j)) as ByGenerators.
    reals; lra.
Qed.
