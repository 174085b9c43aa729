(** The gains of signals that change several times in a period: [E^(count - 1) G, ..., E G, G]. *)

From Svo Require Export Taylor Slices.

(** The first c coordinates of v, followed by v'. *)
Definition appended (c : nat) (v v' : nat -> R) : nat -> R := fun j => if (j <? c)%nat then v j else v' (j - c)%nat.

(** The coordinates of the first part, and of the second. *)
Lemma appended_first c v v' j : (j < c)%nat -> appended c v v' j = v j.
Proof. unfold appended; now intros ->%Nat.ltb_lt. Qed.
Lemma appended_second c v v' j : appended c v v' (c + j) = v' j.
Proof. unfold appended; destruct (Nat.ltb_spec (c + j) c); [lia|f_equal; lia]. Qed.

(** Block s, place l. *)
Lemma block_number s c l : (l < c)%nat -> ((s * c + l) / c = s)%nat.
Proof. intro Range; rewrite Nat.div_add_l, Nat.div_small; lia. Qed.
Lemma block_place s c l : (l < c)%nat -> ((s * c + l) mod c = l)%nat.
Proof. intro Range; rewrite Nat.add_comm, Nat.mod_add, Nat.mod_small; lia. Qed.

(** y = X(δ) v within the error, which is charged at the given sizes. X has r rows and c columns. *)
Definition predicts (unit : positive) (delta : nat -> R) (r c : nat) (X : taylor) (v size y : nat -> R) : Prop :=
  forall i, (i < r)%nat ->
    Rabs (y i * IZR (Zpos unit) - sum_to c (fun j => polynomial_entry delta X i j * v j))
    <= sum_to c (fun j => error_entry X i j * size j).

(** Doubles the number of blocks that it has, until there are [count]. E is for as many slices as G has blocks. *)
Fixpoint stacking (unit : positive) (degree n c count fuel have : nat) (E G : taylor) : option taylor :=
  if (count <=? have)%nat then Some (taylor_part n ((have - count) * c) (count * c) G) else
  match fuel with
  | O => None
  | S fuel =>
      if moderate unit E then
        stacking unit degree n c count fuel (have + have) (taylor_times unit degree n n n E E)
          (beside n (have * c) (taylor_times unit degree n n (have * c) E G) G)
      else None
  end.

(** [E^(count - 1) G, ..., E G, G], where E is the state's columns of X, and G the c columns that begin at [from]. *)
Definition stacked (unit : positive) (degree n from c count : nat) (X : taylor) : option taylor :=
  let G := taylor_part n from c X in
  if (c =? 0)%nat then Some G else stacking unit degree n c count count 1 (taylor_part n 0 n X) G.

Section Stacked.
  Context {unit : positive} {delta : nat -> R}.
  Notation holds := (taylor_holds unit delta).
  Notation U := (IZR (Zpos unit)).

  (** A model predicts the product with what it holds. *)
  Lemma holds_predicts r c X M v : holds r c X M ->
    predicts unit delta r c X v (fun j => Rabs (v j)) (fun i => sum_to c (fun j => M i j * v j)).
  Proof.
    intros Holds i Row.
    rewrite <- sum_scale_right, <- sum_minus.
    apply sum_abs_le; intros j Column.
    pose proof (abs_mult_le _ (v j) _ _ (Holds i j Row Column) (Rle_refl _)) as Term.
    apply (abs_le_via _ _ _ _ Term); [ring|lra].
  Qed.

  (** Models side by side predict the sum. *)
  Lemma beside_predicts r c c' X Y v size y v' size' y' :
    predicts unit delta r c X v size y -> predicts unit delta r c' Y v' size' y' ->
    predicts unit delta r (c + c') (beside r c X Y) (appended c v v') (appended c size size') (fun i => y i + y' i).
  Proof.
    intros First Second i Row.
    specialize (First i Row); specialize (Second i Row).
    assert (Split : forall f g g' z z', (forall j, f j = appended c g g' j) ->
              sum_to (c + c') (fun j => f j * appended c z z' j)
              = sum_to c (fun j => g j * z j) + sum_to c' (fun j => g' j * z' j)).
    { intros f g g' z z' Parts.
      rewrite sum_split; f_equal; apply sum_ext; intros j Range.
      - now rewrite Parts, !appended_first.
      - now rewrite Parts, !appended_second. }
    rewrite (Split _ (polynomial_entry delta X i) (polynomial_entry delta Y i)) by (intro; now apply beside_entries).
    rewrite (Split _ (error_entry X i) (error_entry Y i)) by (intro; now apply (beside_entries delta)).
    rewrite abs_le_iff in *; lra.
  Qed.

  (** If an entry holds a ± e, then its error at the size takes in e at that size, along with a's own error. *)
  Lemma entry_with_room X i j a e v size :
    entry_holds delta X i j ((a + e) * U) -> entry_holds delta X i j ((a - e) * U) ->
    Rabs v <= size -> Rabs ((a * v + e * size) * U - polynomial_entry delta X i j * v) <= error_entry X i j * size.
  Proof.
    unfold entry_holds; intros Above Below Small%abs_le_iff.
    (* a v + e size = (a + e) (size + v) / 2 + (a - e) (v - size) / 2, and the weights' magnitudes add up to size. *)
    assert (Upper : Rabs ((size + v) / 2) <= (size + v) / 2) by (apply abs_le_iff; lra).
    assert (Lower : Rabs ((v - size) / 2) <= (size - v) / 2) by (apply abs_le_iff; lra).
    pose proof (abs_plus_le _ _ _ _ (abs_mult_le _ _ _ _ Above Upper) (abs_mult_le _ _ _ _ Below Lower)) as Both.
    apply (abs_le_via _ _ _ _ Both); lra.
  Qed.

  Hypothesis Cube : in_unit_cube delta.
  Variables (degree n q : nat) (N : real_matrix) (h : R).
  Notation E := (transition n q N).

  (** The stack of [have] blocks for the gains G of one slice. *)
  Definition stack (c have : nat) (G : real_matrix) : real_matrix :=
    fun i j => sum_to n (fun k => E (INR have * h - INR (S (j / c)) * h) i k * G k (j mod c)%nat).

  (** Its last blocks are a shorter stack. *)
  Lemma stack_last c more have G i j : c <> 0%nat -> stack c (more + have) G i (more * c + j)%nat = stack c have G i j.
  Proof.
    intro Width; unfold stack.
    rewrite Nat.div_add_l, (Nat.add_comm (more * c)), Nat.mod_add by exact Width.
    apply sum_ext; intros k _; do 2 f_equal.
    rewrite !S_INR, !plus_INR; ring.
  Qed.

  (** Each doubling keeps the stack. *)
  Lemma stacking_holds c count G Y fuel : c <> 0%nat -> forall have XE XG,
    stacking unit degree n c count fuel have XE XG = Some Y ->
    holds n n XE (E (INR have * h)) -> holds n (have * c) XG (stack c have G) ->
    holds n (count * c) Y (stack c count G).
  Proof.
    intro Width.
    (* Once there are enough blocks, the last [count] are the result. *)
    assert (Done : forall have XG, (count <= have)%nat -> holds n (have * c) XG (stack c have G) ->
              holds n (count * c) (taylor_part n ((have - count) * c) (count * c) XG) (stack c count G)).
    { intros have XG Enough Stack.
      eapply holds_ext; [apply (part_holds _ _ _ _ _ _ _ Stack); nia|].
      intros i j _ _.
      rewrite <- (stack_last c (have - count)) by exact Width.
      cbv beta; f_equal; lia. }
    induction fuel as [|fuel IH]; intros have XE XG Result Power Stack; cbn [stacking] in Result.
    - destruct (Nat.leb_spec count have) as [Enough|_]; [|discriminate].
      injection Result as <-; now apply Done.
    - destruct (Nat.leb_spec count have) as [Enough|_].
      { injection Result as <-; now apply Done. }
      destruct moderate; [|discriminate].
      apply (IH _ _ _ Result).
      + eapply holds_ext; [apply (times_holds Cube); exact Power|].
        rewrite plus_INR, Rmult_plus_distr_r; apply transition_sum.
      + rewrite Nat.mul_add_distr_r.
        eapply holds_ext.
        { apply beside_holds; [|exact Stack].
          apply (times_holds Cube); [exact Power|exact Stack]. }
        intros i j Row _; cbv beta.
        destruct (Nat.ltb_spec j (have * c)) as [Earlier|Later].
        * (* The earlier blocks are carried over the later slices. *)
          unfold matrix_product, stack.
          rewrite <- transition_then by exact Row.
          apply sum_ext; intros k _; do 2 f_equal.
          rewrite plus_INR; ring.
        * rewrite <- (stack_last c have have) by exact Width.
          f_equal; lia.
  Qed.

  (** So the result holds the stack of any gains that X's columns hold. *)
  Lemma stacked_holds from c count X G Y : stacked unit degree n from c count X = Some Y ->
    holds n n (taylor_part n 0 n X) (E h) -> holds n c (taylor_part n from c X) G ->
    holds n (count * c) Y (stack c count G).
  Proof.
    unfold stacked; intros Result Power Gains.
    destruct (Nat.eqb_spec c 0) as [->|Width]; [intros i j; lia|].
    apply (stacking_holds _ _ _ _ _ Width _ _ _ Result).
    - now rewrite Rmult_1_l.
    - (* A stack of one block is G. *)
      rewrite Nat.mul_1_l.
      apply (holds_ext _ _ _ _ _ Gains); intros i j Row Column; unfold stack.
      rewrite Nat.div_small, Nat.mod_small, Rminus_diag_eq by easy.
      now apply (sum_transition_start n q N (fun k => G k j)).
  Qed.

  (** X holds E(h) with some room to spare in each entry. *)
  Definition holds_with_room (X : taylor) (room : real_matrix) : Prop :=
    forall i j, (i < n)%nat -> (j < n + q)%nat ->
      0 <= room i j /\ forall e, Rabs e <= room i j -> entry_holds delta X i j ((E h i j + e) * U).

  (** If each slice of c signals acts as its mean does, give or take the room, the stack predicts their whole effect. *)
  Theorem stacked_predicts from c count X room Y (V : R -> nat -> R) mean size :
    stacked unit degree n from c count X = Some Y -> (from + c <= n + q)%nat -> holds_with_room X room ->
    (forall l, continuity (fun t => V t l)) ->
    (forall s l, (s < count)%nat -> (l < c)%nat -> Rabs (mean (s * c + l)%nat) <= size (s * c + l)%nat /\
       forall k, (k < n)%nat ->
         Rabs (slice_effect n q N k (from + l) (fun t => V t l) (INR s * h) (INR (S s) * h)
               - E h k (from + l)%nat * mean (s * c + l)%nat)
         <= room k (from + l)%nat * size (s * c + l)%nat) ->
    predicts unit delta n (count * c) Y mean size
      (fun i => sum_to c (fun l => slice_effect n q N i (from + l) (fun t => V t l) 0 (INR count * h))).
  Proof.
    intros Result Columns Room Continuous Slices i Row.
    set (effect := fun s k l => slice_effect n q N k (from + l) (fun t => V t l) (INR s * h) (INR (S s) * h)) in *.
    (* The whole effect is the sum of the slices' effects, each carried on to the end. *)
    assert (Whole : forall l, (l < c)%nat ->
              slice_effect n q N i (from + l) (fun t => V t l) 0 (INR count * h)
              = sum_to count (fun s => sum_to n (fun k => E (INR count * h - INR (S s) * h) i k * effect s k l))).
    { intros l _; unfold slice_effect at 1.
      rewrite <- (Rmult_0_l h), <- (sum_telescope count (fun s => forced n q N _ i _ _ (INR s * h))).
      apply sum_ext; intros s _; now apply forced_carried. }
    rewrite (sum_ext c _ _ Whole); clear Whole.
    rewrite sum_swap, !sum_blocks, <- sum_scale_right, <- sum_minus.
    apply sum_abs_le; intros s Slice.
    (* What a slice does beyond its mean is e times its size, with e within the room. *)
    set (e := fun k l => (effect s k l - E h k (from + l)%nat * mean (s * c + l)%nat) / size (s * c + l)%nat).
    assert (Excess : forall k l, (k < n)%nat -> (l < c)%nat ->
              Rabs (e k l) <= room k (from + l)%nat /\
              effect s k l = E h k (from + l)%nat * mean (s * c + l)%nat + e k l * size (s * c + l)%nat).
    { intros k l State Place.
      destruct (Slices s l Slice Place) as [Sign%bound_nonneg Near].
      specialize (Near k State); fold (effect s k l) in Near; unfold e.
      destruct Sign as [Positive|Zero].
      - split; [|field; lra].
        pose proof (Rinv_0_lt_compat _ Positive) as Inverse.
        eapply Rle_trans.
        + apply abs_mult_le; [exact Near|apply Req_le, Rabs_pos_eq; lra].
        + apply Req_le; field; lra.
      - rewrite <- Zero in *; unfold Rdiv.
        rewrite Rinv_0, Rmult_0_r, Rabs_R0.
        apply abs_le_iff in Near.
        split; [apply Room; lia|lra]. }
    (* Any columns of X hold those of E(h), moved by anything within the room. *)
    assert (Part : forall from' c' (e' : real_matrix), (from' + c' <= n + q)%nat ->
              (forall k l, (k < n)%nat -> (l < c')%nat -> Rabs (e' k l) <= room k (from' + l)%nat) ->
              holds n c' (taylor_part n from' c' X) (fun k l => E h k (from' + l)%nat + e' k l)).
    { intros from' c' e' Inside Small k l State Place; unfold entry_holds.
      destruct (part_entries delta n from' c' X k l State Place) as [-> ->].
      apply Room; auto; lia. }
    assert (Power : holds n n (taylor_part n 0 n X) (E h)).
    { eapply holds_ext.
      - apply (Part 0%nat n (fun _ _ => 0)); [lia|].
        intros k l State Place.
        rewrite Rabs_R0; apply Room; lia.
      - intros k l _ _; simpl; ring. }
    rewrite <- sum_scale_right, <- sum_minus.
    apply sum_abs_le; intros l Place.
    set (carried := fun g => sum_to n (fun k => E (INR count * h - INR (S s) * h) i k * g k)).
    set (gain := carried (fun k => E h k (from + l)%nat)).
    set (excess := carried (fun k => e k l)).
    (* So the stack holds the carried gain, with the carried excess added or taken away. *)
    assert (Signed : forall sign, Rabs sign = 1 -> entry_holds delta Y i (s * c + l) ((gain + sign * excess) * U)).
    { intros sign Sign.
      replace (gain + _) with (stack c count (fun k l => E h k (from + l)%nat + sign * e k l) i (s * c + l)%nat).
      - apply (stacked_holds _ _ _ _ _ _ Result Power); [|exact Row|nia].
        apply Part; [exact Columns|].
        intros k j State Column.
        rewrite Rabs_mult, Sign, Rmult_1_l; now apply Excess.
      - unfold stack, gain, excess, carried.
        rewrite block_number, block_place, <- sum_scale, <- sum_add by exact Place.
        apply sum_ext; intros k _; ring. }
    replace (sum_to n _) with (gain * mean (s * c + l)%nat + excess * size (s * c + l)%nat).
    - apply entry_with_room.
      + rewrite <- (Rmult_1_l excess).
        apply Signed, Rabs_R1.
      + replace (gain - excess) with (gain + - (1) * excess) by ring.
        apply Signed; now rewrite Rabs_Ropp, Rabs_R1.
      + now apply Slices.
    - unfold gain, excess, carried.
      rewrite <- !sum_scale_right, <- sum_add.
      apply sum_ext; intros k State.
      rewrite (proj2 (Excess k l State Place)); ring.
  Qed.
End Stacked.
