(** Polynomials in δ as lists of terms, with coefficients of any kind. *)

From Coq Require Export List Bool ZArith.
From Svo Require Export Sums.
Export ListNotations.

(** Two lists combined entry by entry. The longer one keeps its end. *)
Fixpoint merged {A} (f : A -> A -> A) (v w : list A) : list A :=
  match v, w with
  | [], _ => w
  | _, [] => v
  | a :: v, b :: w => f a b :: merged f v w
  end.

(** So a list may stand for itself followed by neutral entries. *)
Lemma nth_merged {A} f (neutral : A) : (forall a, f neutral a = a) -> (forall a, f a neutral = a) ->
  forall v w j, nth j (merged f v w) neutral = f (nth j v neutral) (nth j w neutral).
Proof. intros Left Right; induction v as [|a v IH]; intros [|b w] [|j]; simpl; auto. Qed.

(** The exponents α of a monomial δ^α. Ours have no zeros at the end, so that each monomial has one name. *)
Definition multi_index := list nat.
Definition total_degree (a : multi_index) : nat := fold_right Nat.add 0%nat a.
Definition index_sum : multi_index -> multi_index -> multi_index := merged Nat.add.

Fixpoint same_index (a b : multi_index) : bool :=
  match a, b with
  | [], [] => true
  | e :: a, f :: b => (e =? f)%nat && same_index a b
  | _, _ => false
  end.

(** δ^α *)
Fixpoint delta_power (a : multi_index) (delta : nat -> R) : R :=
  match a with [] => 1 | e :: a => delta 0%nat ^ e * delta_power a (fun r => delta (S r)) end.

(** Each δ_r is within ±1. *)
Definition in_cube (delta : nat -> R) : Prop := forall r, Rabs (delta r) <= 1.

(** The test of equality is sound. *)
Lemma same_index_eq a : forall b, same_index a b = true -> a = b.
Proof.
  induction a as [|e a IH]; intros [|f b]; try easy.
  now intros [->%Nat.eqb_eq ->%IH]%andb_prop.
Qed.

(** δ^(α + β) = δ^α δ^β *)
Lemma delta_power_sum a : forall b delta, delta_power (index_sum a b) delta = delta_power a delta * delta_power b delta.
Proof.
  induction a as [|e a IH]; intros [|f b] delta; simpl; try ring.
  rewrite IH, pow_add; ring.
Qed.

(** A power of a number within ±1 is within ±1, and so is a monomial. *)
Lemma power_small x e : Rabs x <= 1 -> Rabs (x ^ e) <= 1.
Proof. intro Small; rewrite <- RPow_abs, <- (pow1 e); apply pow_incr; split; [apply Rabs_pos|exact Small]. Qed.
Lemma delta_power_small a : forall delta, in_cube delta -> Rabs (delta_power a delta) <= 1.
Proof.
  induction a as [|e a IH]; intros delta Cube; simpl; [rewrite Rabs_R1; lra|].
  rewrite <- (Rmult_1_l 1); apply abs_mult_le; [apply power_small, Cube|apply IH; intro; apply Cube].
Qed.

(** So it makes nothing larger. *)
Lemma delta_power_times a delta x K : in_cube delta -> Rabs x <= K -> Rabs (delta_power a delta * x) <= K.
Proof. intros Cube Bound; rewrite <- (Rmult_1_l K); apply abs_mult_le; [now apply delta_power_small|exact Bound]. Qed.

Section Coefficients.
  Context {C : Type}.

  (** Σ δ^α · real(coefficient) *)
  Fixpoint terms_at (real : C -> R) (delta : nat -> R) (terms : list (multi_index * C)) : R :=
    match terms with [] => 0 | (a, c) :: terms => delta_power a delta * real c + terms_at real delta terms end.

  (** Changes the coefficient of δ^α by f. A term that is missing starts from [nothing]. *)
  Fixpoint accumulate (nothing : C) (a : multi_index) (f : C -> C) (terms : list (multi_index * C)) :=
    match terms with
    | [] => [(a, f nothing)]
    | term :: rest =>
        if same_index a (fst term) then (a, f (snd term)) :: rest else term :: accumulate nothing a f rest
    end.

  (** If f adds an amount, the polynomial gains δ^α times that. *)
  Lemma terms_accumulate real delta nothing a f amount terms :
    real nothing = 0 -> (forall c, real (f c) = real c + amount) ->
    terms_at real delta (accumulate nothing a f terms) = terms_at real delta terms + delta_power a delta * amount.
  Proof.
    intros Nothing Adds; induction terms as [|[b c] terms IH]; simpl; [rewrite Adds, Nothing; ring|].
    destruct (same_index a b) eqn:Same; simpl; [|rewrite IH; ring].
    rewrite (same_index_eq _ _ Same), Adds; ring.
  Qed.

  (** The terms of a degree below [start]. *)
  Definition below_degree (start : nat) (terms : list (multi_index * C)) :=
    filter (fun term => total_degree (fst term) <? start)%nat terms.

  (** None is below the degree 0. *)
  Lemma below_degree_none terms : below_degree 0 terms = [].
  Proof. now induction terms. Qed.

  (** The value is linear in the coefficients. *)
  Lemma terms_ext real real' delta terms : (forall c, real c = real' c) ->
    terms_at real delta terms = terms_at real' delta terms.
  Proof. intro Same; induction terms as [|[a c] terms IH]; simpl; now rewrite ?Same, ?IH. Qed.
  Lemma terms_scale x real delta terms : terms_at (fun c => x * real c) delta terms = x * terms_at real delta terms.
  Proof. induction terms as [|[a c] terms IH]; simpl; rewrite ?IH; ring. Qed.
End Coefficients.

(** Changes each coefficient. *)
Definition map_terms {C D} (f : C -> D) (terms : list (multi_index * C)) := map (fun '(a, c) => (a, f c)) terms.

Lemma terms_map {C D} (f : C -> D) real delta terms :
  terms_at real delta (map_terms f terms) = terms_at (fun c => real (f c)) delta terms.
Proof. induction terms as [|[a c] terms IH]; simpl; now rewrite ?IH. Qed.

(** If each coefficient moves by at most 1, the value moves by at most the number of terms. *)
Lemma terms_rounded {C} (real real' : C -> R) delta terms : in_cube delta ->
  (forall c, Rabs (real c - real' c) <= 1) ->
  Rabs (terms_at real delta terms - terms_at real' delta terms) <= IZR (Z.of_nat (length terms)).
Proof.
  intros Cube Close; rewrite <- INR_IZR_INZ; induction terms as [|[a c] terms IH].
  - apply abs_le_iff; simpl; lra.
  - pose proof (delta_power_times a delta _ _ Cube (Close c)).
    cbn [length terms_at]; rewrite S_INR, abs_le_iff in *; lra.
Qed.
